#include "cplane/mobility/departure.hpp"

#include "cplane/mobility/volumes.hpp"

namespace hnbgw {

Departure& Departures::begin(Ue& ue, PerDomain<bool> domains, UeEvent reason) {
    const bool moved = reason == UeEvent::moved_on;
    transit(ue.state, reason, ue);
    ue.barred = false;
    ue.departure = std::make_unique<Departure>(
        Departure{domains, moved ? hnbap::Cause::ue_relocated : hnbap::Cause::unspecified});
    deadlines.start(ue, settings.timers.release);
    waits.add(cells[ue.cell], Wait::ContinueDeparture{ue.context, true});
    return *ue.departure;
}

void Departures::resume(const Cell& cell, const Wait::ContinueDeparture& step) {
    Ue* ue = ues.find(step.context, cell);
    if (ue == nullptr || !ue->departure) {
        return;
    }
    const auto cause = ue->departure->cause == hnbap::Cause::ue_relocated
                           ? ranap::Cause::successful_relocation
                           : ranap::Cause::relocation_cancelled;
    for (const Domain domain : all_domains) {
        if (step.commands_release && ue->departure->awaited[domain]) {
            send.to_ue(*ue, domain, ranap::encode(ranap::IuReleaseCommand{cause}));
        }
    }
    if (ue->departure->awaited == PerDomain<bool>{}) {
        contexts.end(*ue, ue->departure->cause);
    }
}

void Departures::on_message(Ue& ue, Domain domain, ByteView pdu) {
    if (const auto header = ranap::peek(pdu); header && header->procedure == ranap::Procedure::iu_release) {
        disconnect_for_cell(ue, domain, pdu);
    }
}

void Departures::on_deadline(Ue& ue) {
    counters.add(Count::releases_timed_out);
    for (const Domain domain : all_domains) {
        disconnect_for_cell(ue, domain, {});
    }
}

void Departures::disconnect_for_cell(Ue& ue, Domain domain, ByteView pdu) {
    if (ue.departure->awaited[domain]) {
        send.disconnect(cells[ue.cell], ue.context, domain, rua::Cause::network_release);
    }
    on_disconnect(ue, domain, pdu);
}

void Departures::on_disconnect(Ue& ue, Domain domain, ByteView pdu) {
    if (!std::exchange(ue.departure->awaited[domain], false)) {
        return;
    }
    if (const auto moved = ue.departure->volumes_for;
        domain == Domain::ps && moved && connections.contains(*moved)) {
        collect_volumes(*connections.find(*moved), pdu);
    }
    waits.add(cells[ue.cell], Wait::ContinueDeparture{ue.context});
}

}  // namespace hnbgw
