#pragma once

#include "cplane/runtime/timers.hpp"
#include "cplane/ss7/counters.hpp"
#include "cplane/ss7/mtp.hpp"
#include "cplane/ss7/recorder.hpp"
#include "cplane/ss7/sccp_codec.hpp"
#include "cplane/ss7/settings.hpp"

namespace hnbgw::ss7 {

/// Where a message has come from.
struct Arrival {
    Destination origin;  ///< Of its routing label
    PointCode sender;    ///< Another, if an SCCP has relayed it
};

/// What the parts of one signalling point's SCCP share.
struct SccpNode {
    Timers& timers;
    Mtp& mtp;
    Settings settings;
    Recorder* recorder = nullptr;
    SccpUser* user = nullptr;
    SccpCounters counters{};
    std::vector<Peer> peers{};

    /// Messages with the same `sequence` keep their order.
    void send(Destination to, std::uint32_t sequence, const sccp::Message& message,
              Fanout fanout = Fanout::one_link);

    [[nodiscard]] bool can_address(PointCode code) const {
        return PointCode::from_number(settings.variant, code.value).has_value();
    }
    [[nodiscard]] const Peer* find_peer(PointCode node) const;
    /// The node itself, and the point to which a message with its address goes.
    [[nodiscard]] Destination destination_of(PointCode node) const;
    [[nodiscard]] Destination first_hop_to(PointCode node) const;
    /// Sets the called and the calling address of a message for RANAP at `node`.
    void address(sccp::Message& message, PointCode node) const;
    [[nodiscard]] Arrival arrival_of(const Transfer& transfer, const sccp::Message& message) const;

    /// Whether a request or unit of data has somebody here to take it.
    [[nodiscard]] bool serves(const sccp::Address& called) const {
        return user != nullptr &&
               (called.subsystem == sccp::subsystem::ranap || called.subsystem == sccp::subsystem::unknown);
    }
};

}  // namespace hnbgw::ss7
