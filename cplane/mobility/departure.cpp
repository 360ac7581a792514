#include "cplane/mobility/departure.hpp"

#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/downlink_switch.hpp"
#include "cplane/mobility/volumes.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

/// Commands the releases that are still awaited, if `cause` is given, and ends the context if none is.
void proceed_after_switch(State& state, const Ue& leaving, std::optional<ranap::Cause> cause) {
    after_switch(state, *leaving.cell, [&state, context = leaving.context, cause](const Cell& cell) {
        Ue* ue = state.ues.find(context, cell);
        if (ue == nullptr || !ue->departure) {
            return;
        }
        for (const Domain domain : all_domains) {
            if (cause && ue->departure->awaited[domain]) {
                send_to_ue(state, *ue, domain, ranap::encode(ranap::IuReleaseCommand{*cause}));
            }
        }
        if (ue->departure->awaited == PerDomain<bool>{}) {
            release_ue(state, *ue, ue->departure->cause);
        }
    });
}

void disconnect_for_cell(State& state, Ue& ue, Domain domain, ByteView pdu) {
    if (ue.departure->awaited[domain]) {
        send_disconnect(state, *ue.cell, ue.context, domain, rua::Cause::network_release);
    }
    on_departing_disconnect(state, ue, domain, pdu);
}

}  // namespace

void begin_departure(State& state, Ue& ue, PerDomain<bool> domains, ranap::Cause cause) {
    ue.state = UeState::leaving;
    ue.barred = false;
    ue.departure = std::make_unique<Departure>();
    ue.departure->awaited = domains;
    ue.departure->cause =
        cause == ranap::Cause::successful_relocation ? hnbap::Cause::ue_relocated : hnbap::Cause::unspecified;
    state.timers.start(ue.departure->timer, state.settings.timers.release, [&state, &ue] {
        state.counters.add(Count::releases_timed_out);
        for (const Domain domain : all_domains) {
            disconnect_for_cell(state, ue, domain, {});
        }
    });
    proceed_after_switch(state, ue, cause);
}

void on_departing_message(State& state, Ue& ue, Domain domain, ByteView pdu) {
    if (const auto header = ranap::peek(pdu); header && header->procedure == ranap::Procedure::iu_release) {
        disconnect_for_cell(state, ue, domain, pdu);
    }
}

void on_departing_disconnect(State& state, Ue& ue, Domain domain, ByteView pdu) {
    if (std::exchange(ue.departure->awaited[domain], false)) {
        if (domain == Domain::ps && ue.departure->volumes) {
            collect_volumes(*ue.departure->volumes, pdu);
        }
        proceed_after_switch(state, ue, std::nullopt);
    }
}

}  // namespace hnbgw
