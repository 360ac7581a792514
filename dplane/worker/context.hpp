#pragma once

#include <bitset>

#include "dplane/flows/flow_table.hpp"
#include "dplane/flows/grace.hpp"
#include "dplane/io/worker_io.hpp"
#include "dplane/worker/local_endpoints.hpp"
#include "dplane/worker/worker_queues.hpp"
#include "shared/checkpoint/archive.hpp"

namespace hnbgw::dplane {

struct SoftwareSteering {
    bool tunnels = false;
    bool calls = false;
};

/// What all workers of a user plane have in common.
struct WorkerGroup {
    struct Member {
        WorkerIo& io;
        std::unique_ptr<WorkerQueues> queues;

        /// After pushing to one of its queues.
        void notify() const {
            queues->has_input.exchange(true);
            io.wake();
        }
    };

    const UserPlaneSettings& settings;
    const FlowTable& table;
    const LocalEndpoints& endpoints;
    Grace& grace;
    ControlDoorbell& bell;
    std::vector<Member> members;
    /// For each port, which kinds of bearer the workers steer themselves.
    std::array<SoftwareSteering, max_ports> software_steering{};
};

/// A UDP payload and the mbuf that it lies in, with room in front for any headers.
struct Payload {
    rte_mbuf* frame = nullptr;
    Octets octets;
};

/// A UDP datagram to a user-plane port, with right checksums.
struct Datagram {
    Payload payload;
    UdpHeaders headers;
    AddressIndex local = 0;
    ReturnPath path;
};

/// One worker's means of disposing of a packet. Each takes the mbuf and counts what became of it.
class Context {
public:
    /// If the flow is tapped, copies the frame, and all that is sent or dropped while this lives.
    class Capture {
    public:
        Capture(Context& context, const FlowRecord& record, const rte_mbuf* frame) : context_(context) {
            if (record.tapped) [[unlikely]] {
                context.capturing_ = true;
                context.tap(frame, CaptureQueue::Point::received);
            }
        }
        Capture(const Capture&) = delete;
        Capture& operator=(const Capture&) = delete;
        ~Capture() { context_.capturing_ = false; }

    private:
        Context& context_;
    };

    Context(const WorkerGroup& group, unsigned index);

    const WorkerGroup& group;
    const FlowTable& table;
    const LocalEndpoints& endpoints;
    WorkerIo& io;
    const WorkerId worker_id;
    /// When this turn of the worker's loop began.
    TimePoint now;
    ArrivalTime arrival = 0;
    Counters counters;
    Counter passed_on;

    void set_time(TimePoint time) {
        now = time;
        io.set_time(time);
        arrival = static_cast<ArrivalTime>(time.time_since_epoch() / 1ms);
    }

    /// The first of up to `max_burst` numbers in a row for IPv4 headers. Each worker has a range of its own.
    [[nodiscard]] std::uint16_t take_identifications(unsigned count) {
        identifications_used_ =
            (identifications_used_ + count > identification_range_ ? 0 : identifications_used_) + count;
        return (worker_id - 1) * identification_range_ + identifications_used_ - count;
    }

    /// A new packet, counted as generated. If there is no mbuf it is also counted as dropped.
    [[nodiscard]] std::optional<Payload> generate(ByteView octets);

    void send(const Payload& payload, const UdpHeaders& headers, NextHopId hop);
    void send_back(const Payload& payload, const UdpHeaders& headers, const ReturnPath& path);
    void drop(rte_mbuf* frame, Drop reason);
    void consume(rte_mbuf* frame, Consumed kind);

    /// Makes the frame what would have been received with these headers.
    void frame_as_received(const Datagram& datagram);
    /// Leaves a frame that has not been changed to another worker, which `notify_others` wakes.
    void pass_unchecked_to(WorkerId owner, PortIndex port, rte_mbuf* frame);
    /// The same for one whose checksums are known to be right.
    void pass_to(WorkerId owner, PortIndex port, rte_mbuf* frame) {
        frame->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
        pass_unchecked_to(owner, port, frame);
    }
    /// The worker to which software steering gives a UDP payload: this one, if it does not apply.
    [[nodiscard]] WorkerId steer(PortIndex port, std::uint16_t udp_port, ByteView payload) const;
    void notify_others() {
        if (has_passed_) [[unlikely]] {
            notify_receivers();
        }
    }

    void report(const Event& event);
    /// Does nothing unless calls are kept.
    void save_call(const FlowRecord& record);

private:
    void put_headers(const Payload& payload, const UdpHeaders& headers);
    void notify_receivers();
    void tap(const rte_mbuf* frame, CaptureQueue::Point point, std::optional<Drop> dropped = {});

    WorkerQueues& queues_;
    bool capturing_ = false;
    unsigned identification_range_;
    unsigned identifications_used_ = 0;
    bool has_passed_ = false;
    std::bitset<max_workers> receivers_;
    checkpoint::Writer snapshot_writer_;
};

}  // namespace hnbgw::dplane
