#pragma once

#include <array>
#include <boost/icl/interval_set.hpp>

#include "bench/sim/script/waiter.hpp"
#include "bench/sim/traffic/counters.hpp"
#include "shared/flow.hpp"

namespace hnbgw::sim {

/// What each packet says about itself. All its other content follows from this.
struct Stamp {
    static constexpr std::size_t size = 12;

    std::uint32_t stream = 0;
    std::uint32_t sequence = 0;
    std::uint32_t site = 0;  ///< Where the phone was when the packet was sent; 24 bits
    std::uint8_t visit = 0;  ///< Counts the phone's moves

    /// The stamp, then noise drawn from it.
    [[nodiscard]] Bytes payload(std::size_t octets) const;
    [[nodiscard]] static std::optional<Stamp> read(ByteView payload);
};

/// Takes memory for each gap, not for each packet, so a run may be of any length.
using SequenceSet = boost::icl::interval_set<std::uint32_t>;

/// The packets of one bearer in one direction, across all the cells that the phone visits.
class Stream {
public:
    Stream(std::uint32_t id, Domain domain, Direction direction, MediaCounters& counters, Waiter& script)
        : id_(id), domain_(domain), direction_(direction), counters_(counters), script_(script) {}

    /// Counts one more packet as sent.
    [[nodiscard]] Stamp next_stamp(std::uint32_t site, std::uint8_t visit);
    [[nodiscard]] Domain domain() const { return domain_; }
    [[nodiscard]] VoiceCounters& voice_counters() { return counters_.voice; }
    [[nodiscard]] std::uint32_t sent() const { return sent_; }
    /// Those sent after the newest that has arrived.
    [[nodiscard]] std::uint32_t under_way() const { return sent_ - arrived_up_to(); }
    [[nodiscard]] std::uint32_t arrived_up_to() const {
        return arrived_.empty() ? 0 : boost::icl::last(arrived_) + 1;
    }
    [[nodiscard]] bool all_arrived(std::uint32_t from, std::uint32_t before) const {
        return boost::icl::contains(arrived_, SequenceSet::interval_type::right_open(from, before));
    }

private:
    friend class Receiver;

    [[nodiscard]] PacketCounters& counters_at(std::uint32_t site) {
        return counters_.paths[{domain_, direction_, site}];
    }

    std::uint32_t id_;
    Domain domain_;
    Direction direction_;
    MediaCounters& counters_;
    Waiter& script_;
    std::uint32_t sent_ = 0;
    SequenceSet arrived_;
};

/// Judges what arrives of a stream at one bearer end. During a handover a downlink stream has two.
class Receiver {
public:
    Receiver(Stream& stream, std::uint32_t site) : stream_(stream), site_(site) {}
    Receiver(const Receiver&) = delete;
    /// Counts the copies that never came.
    ~Receiver();

    /// Takes a packet whose content matches its stamp. Returns false if it is none of this stream's.
    bool accept(const Stamp& stamp);
    void count_corrupt() { ++stream_.counters_at(site_)[Packets::corrupt]; }
    void count_misrouted() { ++stream_.counters_at(site_)[Packets::misrouted]; }

    /// Lets packets come both here and to one other end.
    void allow_bicast() { bicast_allowed_ = true; }
    /// The gateway has confirmed this end: every packet sent from now on must come here.
    void expect_all() { owed_from_ = std::min(owed_from_, stream_.sent()); }
    /// The gateway has confirmed that it left this end: no packet sent from now on may come here.
    void expect_none() { barred_from_ = std::min(barred_from_, stream_.sent()); }
    /// The phone is at `site` from now on. The core's end stays, and counts against that site.
    void follow(std::uint32_t site) { site_ = site; }

    [[nodiscard]] TimePoint first_arrival() const { return first_arrival_; }

private:
    static constexpr std::uint32_t never = UINT32_MAX;

    void check_order(const Stamp& stamp, PacketCounters& counters);

    Stream& stream_;
    std::uint32_t site_;
    SequenceSet arrived_;
    std::array<std::uint32_t, 8> newest_by_path_{};
    std::uint32_t owed_from_ = never;
    std::uint32_t barred_from_ = never;
    bool bicast_allowed_ = false;
    TimePoint first_arrival_ = TimePoint::max();
};

/// One end of a bearer.
class BearerEnd : public Receiver {
public:
    using Receiver::Receiver;
    virtual ~BearerEnd() = default;

    [[nodiscard]] virtual BearerEndpoint local() const = 0;
    void aim(const BearerEndpoint& remote) { remote_ = remote; }
    virtual void send(const Stamp& stamp) = 0;

protected:
    std::optional<BearerEndpoint> remote_;
};

}  // namespace hnbgw::sim
