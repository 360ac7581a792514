#pragma once

#include <array>
#include <vector>

#include "dplane/ports/port.hpp"
#include "dplane/runtime/buffers.hpp"

namespace hnbgw::bench {

/// A queue that costs about as little as net_null, but receives valid packets: it goes round a list of frames
/// that differ only in two patches. Like net_null it takes mbufs from a pool and frees what it is to send.
class alignas(64) ReplayQueue final : public dplane::PortQueue {
public:
    static constexpr std::size_t longest_frame = 128;

    /// Forgets any frames before. Those to come must be as long as `model`, and of its family.
    void begin(const Bytes& model, bool is_rtp);
    void add(const Bytes& frame);
    /// Receives from now on: in an order drawn at random, for ever or once.
    void play(rte_mempool* pool, bool repeat);

    unsigned receive(dplane::Frames frames, dplane::Counters& counters) override;
    unsigned transmit(dplane::Frames frames) override;

private:
    using Patch = std::array<std::uint8_t, 16>;

    std::array<std::uint8_t, longest_frame> model_{};
    std::size_t size_ = 0;
    std::array<std::size_t, 2> patch_at_{};
    std::size_t sequence_at_ = 0;
    std::vector<std::array<Patch, 2>> patches_;
    std::size_t next_ = 0;
    std::uint16_t round_ = 0;
    bool repeat_ = false;
    rte_mempool* pool_ = nullptr;
};

/// For one worker.
class ReplayPort final : public dplane::Port {
public:
    [[nodiscard]] dplane::PortTraits traits() const override { return {}; }
    [[nodiscard]] ReplayQueue& queue(unsigned /*worker*/) override { return queue_; }
    [[nodiscard]] PortReport report() const override { return {}; }

private:
    ReplayQueue queue_;
};

}  // namespace hnbgw::bench
