#include "bench/sim/traffic/stream.hpp"

#include <numeric>
#include <random>

namespace hnbgw::sim {

namespace icl = boost::icl;

Bytes Stamp::payload(std::size_t octets) const {
    Bytes out;
    out.reserve(octets);
    append_big_endian(out, stream, 4);
    append_big_endian(out, sequence, 4);
    append_big_endian(out, site << 8U | visit, 4);
    std::minstd_rand noise(std::accumulate(out.begin(), out.end(), 0U,
                                           [](auto seed, auto octet) { return seed * 257 + octet; }));
    out.resize(octets);
    std::generate(out.begin() + size, out.end(), noise);
    return out;
}

std::optional<Stamp> Stamp::read(ByteView payload) {
    if (payload.size() < size) {
        return std::nullopt;
    }
    return Stamp{read_big_endian(payload.first(4)), read_big_endian(payload.subspan(4, 4)),
                 read_big_endian(payload.subspan(8, 3)), payload[11]};
}

Stamp Stream::next_stamp(std::uint32_t site, std::uint8_t visit) {
    ++counters_at(site)[Packets::sent];
    ++counters_at(site)[Packets::lost];
    return {.stream = id_, .sequence = sent_++, .site = site, .visit = visit};
}

Receiver::~Receiver() {
    if (arrived_.empty()) {
        return;
    }
    const std::uint32_t from = std::min(owed_from_, icl::first(arrived_));
    SequenceSet arrived_elsewhere =
        stream_.arrived_ & SequenceSet::interval_type::closed(from, icl::last(arrived_));
    arrived_elsewhere -= arrived_;
    stream_.counters_at(site_)[Packets::lost] += icl::cardinality(arrived_elsewhere);
}

bool Receiver::accept(const Stamp& stamp) {
    if (stamp.stream != stream_.id_ || stamp.sequence >= stream_.sent_) {
        count_misrouted();
        return false;
    }
    PacketCounters& counters =
        stream_.counters_at(stream_.direction_ == Direction::uplink ? stamp.site : site_);
    if (icl::contains(arrived_, stamp.sequence)) {
        ++counters[Packets::duplicated];
        return true;
    }
    if (arrived_.empty()) {
        first_arrival_ = Clock::now();
    }
    arrived_.add(stamp.sequence);
    check_order(stamp, counters);
    if (stamp.sequence >= barred_from_) {
        ++counters[Packets::misrouted];
    }
    if (icl::contains(stream_.arrived_, stamp.sequence)) {
        ++(bicast_allowed_ ? counters[Packets::bicast_copies] : counters[Packets::duplicated]);
    } else {
        stream_.arrived_.add(stamp.sequence);
        --stream_.counters_at(stamp.site)[Packets::lost];
    }
    stream_.script_.wake();
    return true;
}

/// Order holds on each path. Uplink reaches the core by one path for each visit, and those may overtake
/// one another; all the downlink of one end takes the same path.
void Receiver::check_order(const Stamp& stamp, PacketCounters& counters) {
    const std::size_t path = stream_.direction_ == Direction::uplink ? stamp.visit : 0;
    std::uint32_t& newest = newest_by_path_.at(path % newest_by_path_.size());
    if (stamp.sequence < newest) {
        ++counters[Packets::reordered];
    } else {
        newest = stamp.sequence;
    }
}

}  // namespace hnbgw::sim
