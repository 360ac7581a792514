#pragma once

#include "bench/sim/traffic/media_host.hpp"
#include "bench/sim/traffic/rtp.hpp"

namespace hnbgw::sim {

/// The Iu-UP state of a call, which a source cell hands to the target.
struct VoiceState {
    std::vector<Rfci> formats;
    std::uint8_t first_frame_number = 0;
};

/// One end of a voice bearer: AMR in Iu-UP over RTP, with an SSRC and RTP numbering of its own. One that was
/// not aimed answers an Initialisation to where it came from.
class VoiceEnd final : public BearerEnd {
public:
    static constexpr Duration frame_time = 20ms;

    /// One that tolerates loss repeats Rate Control every second.
    VoiceEnd(MediaHost& host, Stream& incoming, std::uint32_t site, Waiter& script, bool tolerates_loss);
    ~VoiceEnd() override { socket_->receive(); }

    [[nodiscard]] BearerEndpoint local() const override {
        return {socket_->local().address, socket_->local().port};
    }
    void send(const Stamp& stamp) override;

    /// Sends Initialisation until it is acknowledged. RFCIs and frame numbers differ with `numbering`.
    Task<> initialise(unsigned numbering);
    /// Sends one Rate Control and waits for its answer.
    Task<> control_rate();

    VoiceState state;  ///< A target that is given it joins the call without Initialisation

private:
    void transmit(const iuup::Frame& frame);
    Task<> request(iuup::Procedure procedure, Bytes payload);
    void on_packet(ByteView packet, const SocketAddress& from);
    void on_speech(const packets::Rtp& header, const iuup::Frame& frame);
    void on_request(iuup::Frame frame);
    void on_answer(const iuup::Frame& frame);
    [[nodiscard]] std::optional<std::uint8_t> rfci_of(std::size_t format) const;
    [[nodiscard]] bool bars_the_right_format(ByteView payload) const;

    VoiceCounters& counters_;
    Waiter& script_;
    bool tolerates_loss_;
    rtp::Continuity continuity_;
    std::unique_ptr<UdpSocket> socket_;
    packets::Rtp next_packet_;
    unsigned requests_ = 0;
    std::optional<iuup::Frame> unanswered_;
};

}  // namespace hnbgw::sim
