#pragma once

#include "bench/peers/core_node.hpp"

/// Cells and connections that play one procedure at a time, so that each answer is the next message.
namespace hnbgw::peers {

class Lockstep {
public:
    virtual ~Lockstep() = default;

    /// Takes the oldest unread message. Faults if none comes, or it is of another type.
    template <typename Wanted>
    Wanted next() const {
        return expect_type<Wanted>(next_message());
    }

private:
    [[nodiscard]] virtual Message next_message() const = 0;
};

/// The core's end of an Iu connection.
class LockstepConnection : public Lockstep {
public:
    virtual void send_pdu(ByteView pdu) const = 0;
    void send(const ranap::Message& message) const { send_pdu(ranap::encode(message)); }
};

class LockstepCell : public Cell, public Lockstep {
public:
    using Cell::Cell;

    void register_as(const hnbap::HnbRegisterRequest& request) {
        id = {request.plmn, request.cell};
        send(request);
        next<hnbap::HnbRegisterAccept>();
    }

    [[nodiscard]] ContextId register_ue(Imsi ue) const {
        send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(ue)});
        return next<hnbap::UeRegisterAccept>().context;
    }

    /// The core asks for `rab`, and the cell accepts it. Returns the gateway's ends, as they were told them.
    FlowEndpoints set_up_rab(ContextId context, Domain domain, const LockstepConnection& core,
                             const ranap::RabSetup& rab, const asn1::TransportInfo& downlink) const {
        core.send(ranap::RabAssignmentRequest{.setup = {rab}});
        const auto request = next<ranap::RabAssignmentRequest>();
        send(context, domain, ranap::RabAssignmentResponse{.accepted = {{rab.id, downlink}}});
        const auto response = core.next<ranap::RabAssignmentResponse>();
        return {endpoint_in(request.setup, domain, rab.id), endpoint_in(response.accepted, domain, rab.id)};
    }
};

}  // namespace hnbgw::peers
