#pragma once

#include "cplane/checkpoint/takeover.hpp"
#include "cplane/core/from_core.hpp"
#include "cplane/gateway/state.hpp"
#include "cplane/iuh/hnbap.hpp"
#include "cplane/iuh/rua.hpp"
#include "cplane/iurh/iurh_relay.hpp"

namespace hnbgw {

/// Every procedure with what it is given, from the lowest layer up. Timers, waits, follow-ups and SCCP's
/// reports find their procedure here.
struct Procedures final : ss7::SccpUser {
    explicit Procedures(State& state) : s(state) {}

    void on_deadline(TimerId timer);
    void on_wait_over(const Wait& wait);
    /// Ends every event.
    void run_follow_ups();

    void on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data) override;
    void on_data(ss7::ConnectionRef reference, ByteView data) override;
    void on_ended(ss7::ConnectionRef reference, ss7::EndReason reason) override;
    void on_unitdata(PointCode from, ByteView data) override;
    void on_returned(PointCode to, ByteView data) override;
    void on_undeliverable(PointCode to) override;
    void on_refused_on_the_way(PointCode to) override;
    void on_reachability_changed() override;
    void on_new_link() override { nodes.reset_over_new_link(); }
    void on_congested(PointCode destination) override;

    State& s;
    Messenger send{s.transport, s.sccp, s.counters, s.cells, s.ues};
    const Procedure base{s.settings, s.deadlines, s.counters, s.follow_ups, send};
    Room room{base, s.timers, s.transport};

    BearerAddresses addresses{base, s.access, s.flows};
    Bearers bearers{base, s.cells, s.ues, s.connections, s.flows, addresses, room};
    RabAssignment rabs{base, s.ues, s.connections, s.flows, bearers};

    IuConnections iu{base, s.cells, s.ues, s.connections, s.pools, s.sccp, s.relocation_log, bearers};
    UeContexts contexts{base, s.cells, s.ues, s.connections, s.access, s.last_cells, iu};

    Targets targets{s.settings, s.cells, s.ues, s.connections, s.access};
    DownlinkSwitch downlink{base, s.cells, s.connections, s.flows, s.relocation_log, addresses, bearers};
    StandingOrders orders{base, s.cells, s.ues, s.connections, s.relocations, room};
    HeldMessages held{base, s.cells, s.ues, s.connections, s.relocations, orders};
    Departures departures{base, s.cells, s.ues, s.connections, s.waits, contexts};
    RelocationControl control{base,           s.cells,
                              s.ues,          s.connections,
                              s.relocations,  s.relocation_log,
                              s.waits,        targets,
                              room,           bearers,
                              rabs,           contexts,
                              downlink,       held,
                              &by_tnl_update, &by_private_messages,
                              &by_ranap};
    const SameContextWay same_context{base,    s.cells, s.ues,    s.connections, s.relocations,
                                      s.waits, targets, downlink, control};
    TnlUpdateWay by_tnl_update{same_context, s.guesses, rabs};
    PrivateMessageWay by_private_messages{same_context, addresses, room};
    CoreInboundWay inbound{base, s.ues, s.relocation_log, s.access, targets, room, bearers,
                           rabs, iu,    contexts,         orders};
    CoreOutboundWay outbound{base, iu};
    RanapWay by_ranap{base, s.cells, s.ues,    s.connections, s.relocations, s.waits,    targets,  addresses,
                      room, iu,      contexts, downlink,      orders,        departures, outbound, control};

    Neighbours neighbours{base, s.cells, s.s_rntis, targets};
    IurhRelay iurh{{base, s.cells, s.ues, s.relocations, s.iurh_links, s.transport, s.access, targets, room}};

    UeRelease releases{base, s.cells, s.ues, s.relocations, targets, contexts, control};
    UeRegistration ue_registration{base,     s.cells, s.ues,    s.relocations, s.pools,
                                   s.access, room,    contexts, releases};
    HnbRegistration cell_registration{base,        s.cells,  s.ues,           s.relocations, s.s_rntis,
                                      s.transport, s.access, s.shutting_down, control,       releases};

    CoreNodes nodes{base, s.connections, s.pools, s.sccp, iu, releases};
    Paging paging{base, s.cells, s.ues, s.pools, s.pagings, s.last_cells};
    NodeSelection selection{base, s.pools, paging};
    ResetResource resets{base, s.ues, s.connections, s.pools, iu, releases};
    Connectionless connectionless{base, s.cells, s.pools, nodes, paging, resets};
    FirstMessage first_message{base, s.cells,  s.ues,           s.connections, s.sccp, room,
                               iu,   contexts, ue_registration, selection,     resets};
    FromCell from_cell{base,    s.cells,    s.ues,    s.connections, bearers,  rabs,     iu,
                       control, departures, by_ranap, inbound,       outbound, releases, first_message};
    FromCore from_core{base, s.ues, s.connections, s.pools, s.sccp,  s.shutting_down, room,
                       rabs, iu,    orders,        held,    inbound, outbound,        ue_registration};

    IuhServer iuh{{base, s.cells, s.transport, s.relocation_log, s.access, room, cell_registration,
                   [this] { run_follow_ups(); }}};
    HnbapProtocol hnbap{base,       cell_registration, ue_registration,    releases,
                        neighbours, by_tnl_update,     by_private_messages};
    RuaProtocol rua{base, held, from_cell, connectionless};

    Takeover takeover{base,        s.cells,  s.connections,     s.pools, s.iurh_links,
                      s.transport, s.sccp,   s.flows,           bearers, iu,
                      iurh,        releases, cell_registration, nodes,   iuh};

private:
    void follow_up(const EndLeftConnection& left);
    void follow_up(const ReplayRua& replay);
    void follow_up(const EndAfterFault& fault);
};

}  // namespace hnbgw
