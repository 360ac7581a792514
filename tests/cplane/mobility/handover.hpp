#pragma once

#include <gtest/gtest.h>

#include "tests/cplane/rig/relocation_messages.hpp"

namespace hnbgw::rig {

/// Three open cells, and a call on the first.
struct Handover {
    explicit Handover(Settings settings = mobility_settings()) : rig(std::move(settings)) {}
    Handover(const Handover&) = delete;
    Handover& operator=(const Handover&) = delete;
    ~Handover() { EXPECT_EQ(rig.inconsistency(), ""); }

    /// The last octets of the addresses that a flow's downlink goes to, such as "1+2".
    [[nodiscard]] std::string downlink(Domain domain) const {
        const FlowState flow = rig.flows.state(call.flow[domain]);
        std::vector<unsigned> hosts;
        if (flow.downlink != Downlink::target && flow.serving.signalled) {
            hosts.push_back(flow.serving.endpoint.address.octets().back());
        }
        if (flow.downlink != Downlink::serving) {
            hosts.push_back(flow.target->endpoint.address.octets().back());
        }
        return fmt::format("{}", fmt::join(hosts, "+"));
    }
    /// The same for both flows, which must agree.
    [[nodiscard]] std::string downlink() const {
        EXPECT_EQ(downlink(Domain::cs), downlink(Domain::ps));
        return downlink(Domain::cs);
    }
    [[nodiscard]] bool core_is_quiet() const {
        return call.core.cs.quiet() && call.core.ps.quiet() && call.core.cs.open() && call.core.ps.open() &&
               rig.sccp.unitdata.empty();
    }
    [[nodiscard]] std::uint64_t ended(RelocationOutcome outcome) const {
        return rig.state().relocation_log.count(outcome);
    }
    [[nodiscard]] bool under_way() const { return rig.state().relocations.size() != 0; }

    void prepare(const Peer& cell) const {
        cell.send(tnl_update(call.context, cell));
        EXPECT_EQ(cell.next<hnbap::TnlUpdateResponse>().context, call.context);
    }
    /// RUA Disconnect for both domains, then UE De-Register, and nothing more.
    void expect_released(const Peer& cell) const {
        for (const Domain domain : all_domains) {
            EXPECT_EQ(cell.next<rua::Disconnect>(),
                      (rua::Disconnect{domain, call.context, rua::Cause::network_release}));
        }
        EXPECT_EQ(cell.next<hnbap::UeDeRegister>(),
                  (hnbap::UeDeRegister{call.context, hnbap::Cause::ue_relocated}));
        EXPECT_TRUE(cell.quiet());
    }
    /// NAS passes both ways between the core and `cell`, in both domains.
    void expect_signalling_at(const Peer& cell, ContextId context) const {
        const Bytes nas = ranap::encode(ranap::DirectTransfer{{0x03, 0x25}});
        for (const Domain domain : all_domains) {
            call.core[domain].send_pdu(nas);
            EXPECT_EQ(cell.next<rua::DirectTransfer>(), (rua::DirectTransfer{domain, context, nas}));
            cell.send(rua::DirectTransfer{domain, context, nas});
            EXPECT_EQ(call.core[domain].next_pdu(), nas);
        }
    }

    Rig rig;
    Peer source = rig.add_cell(1);
    Peer target = rig.add_cell(2);
    Peer third = rig.add_cell(3);
    Call call = rig.add_call(source, 1);
};

}  // namespace hnbgw::rig
