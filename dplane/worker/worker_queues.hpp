#pragma once

#include <atomic>
#include <boost/lockfree/spsc_queue.hpp>
#include <memory>
#include <vector>

#include "dplane/flows/flow_record.hpp"
#include "dplane/worker/capture_queue.hpp"

struct rte_mbuf;

namespace hnbgw::dplane {

/// GTP-U signalling that a worker has received, for the control thread.
struct Event {
    enum class Kind : std::uint8_t { echo_response, error_indication };

    Kind kind = Kind::echo_response;
    WireAddress sender;
    std::uint32_t number = 0;  ///< The sequence number, or the TEID that is unknown
    /// An Error Indication names the address that it comes from. Behind NAT it does not.
    bool names_sender = false;
    unsigned sides = 0;  ///< A bit for each Side that the receiving port serves
};

/// GTP-U signalling that the control thread wants sent.
struct Command {
    enum class Kind : std::uint8_t { echo_request, end_marker };

    Kind kind = Kind::echo_request;
    WireAddress peer;
    NextHopId hop;
    AddressIndex local = 0;
    std::uint32_t number = 0;  ///< The sequence number, or the TEID
};

/// The bounded queues between one worker and the other threads. Each has one writer and one reader.
struct WorkerQueues {
    template <typename Item, std::size_t size>
    using Queue = boost::lockfree::spsc_queue<Item, boost::lockfree::capacity<size>>;
    using FrameQueue = Queue<rte_mbuf*, 2048>;

    explicit WorkerQueues(unsigned workers) : frames(workers) {}

    Queue<Event, 4096> events;
    Queue<Command, 4096> commands;
    CaptureQueue tap;
    /// From each other worker: packets of the calls that this one owns.
    std::vector<FrameQueue> frames;
    /// Set after pushing a command or a frame, so that the worker polls one word and not every queue.
    alignas(64) std::atomic<bool> has_input{false};
    std::atomic<bool> taps_drops{false};
};

}  // namespace hnbgw::dplane
