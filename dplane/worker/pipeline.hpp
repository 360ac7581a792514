#pragma once

#include "dplane/worker/full_path.hpp"

namespace hnbgw::dplane {

/// Takes a burst through its passes. The first finds each frame's entry and prefetches it, so that the cache
/// misses of a burst overlap. The next relays the frames in order, each by its entry's route or the
/// fast path for IPv6 if one applies, and by the full path otherwise.
class Pipeline {
public:
    explicit Pipeline(Context& context) : context_(context), full_path_(context) {}

    /// Up to `max_burst` frames. The caller flushes the output.
    void process(PortIndex port, Frames frames);
    /// The same on a port with software steering: other workers' frames go to them, in order.
    void distribute(PortIndex port, Frames frames);
    void execute(const Command& command) { full_path_.execute(command); }

private:
    void prefetch_for_ipv6(PortIndex port, const rte_mbuf* frame);
    void prefetch_records();
    void take_full_path(PortIndex port, rte_mbuf* frame, const VoiceEntry* entry);

    Context& context_;
    FullPath full_path_;
    /// Of frames that will need their whole record.
    boost::container::static_vector<const RecordRef*, max_burst> refs_;
};

}  // namespace hnbgw::dplane
