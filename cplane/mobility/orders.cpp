#include "cplane/mobility/orders.hpp"

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

using ranap::LocationEvent;

constexpr std::size_t most_kept_traces = 4;

CoreOrders* orders_of(const Connection* connection) {
    return connection != nullptr && connection->kept ? connection->kept->orders.get() : nullptr;
}

void forget_trace(const Connection& connection, const Bytes& reference) {
    if (CoreOrders* orders = orders_of(&connection)) {
        std::erase_if(orders->traces, [&](const auto& trace) { return trace.reference == reference; });
    }
}

/// The kind of reporting that an event starts or stops.
LocationEvent reporting_of(LocationEvent event) {
    switch (event) {
        case LocationEvent::stop_change_of_area:
            return LocationEvent::change_of_area;
        case LocationEvent::stop_direct:
            return LocationEvent::direct;
        case LocationEvent::stop_periodic:
            return LocationEvent::periodic;
        default:
            return event;
    }
}

ranap::LocationReportingControl* location_order(const Connection& connection, LocationEvent event) {
    if (CoreOrders* orders = orders_of(&connection)) {
        for (ranap::LocationReportingControl& order : orders->locations) {
            if (order.request.event == event) {
                return &order;
            }
        }
    }
    return nullptr;
}

void forget_location_order(const Connection& connection, LocationEvent event) {
    if (CoreOrders* orders = orders_of(&connection)) {
        std::erase_if(orders->locations, [event](const auto& order) { return order.request.event == event; });
    }
}

ranap::Sai service_area_of(const Cell& cell) {
    return {cell.registration->plmn, cell.registration->lac, cell.registration->sac};
}

}  // namespace

CoreOrders* StandingOrders::room_for_order(Connection& connection, std::size_t octets) {
    if (!settings.relocation.end_ranap_locally || !room.to_keep(octets)) {
        return nullptr;
    }
    std::unique_ptr<CoreOrders>& orders = connection.keep().orders;
    if (!orders) {
        orders = std::make_unique<CoreOrders>();
    }
    return orders.get();
}

void StandingOrders::keep_ie(Connection& connection, Bytes CoreOrders::*member, const Bytes& ie) {
    if (CoreOrders* orders = ie.empty() ? nullptr : room_for_order(connection, ie.size())) {
        orders->*member = ie;
    }
}

void StandingOrders::keep_subscriber_ies(Connection& connection, const auto& message) {
    keep_ie(connection, &CoreOrders::shared_areas, message.shared_areas);
    keep_ie(connection, &CoreOrders::ue_behaviour, message.ue_behaviour);
    keep_ie(connection, &CoreOrders::selected_plmn, message.selected_plmn);
}

void StandingOrders::keep_trace(Connection& connection, ranap::InvokeTrace trace) {
    forget_trace(connection, trace.reference);
    if (CoreOrders* orders = room_for_order(connection, trace.original.octets.size())) {
        if (orders->traces.size() == most_kept_traces) {
            counters.add(Count::records_displaced);
            orders->traces.erase(orders->traces.begin());
        }
        orders->traces.push_back(std::move(trace));
    }
}

void StandingOrders::keep_location_order(Connection& connection, ranap::LocationReportingControl order) {
    const LocationEvent reporting = reporting_of(order.request.event);
    forget_location_order(connection, reporting);
    if (reporting != order.request.event) {
        return;
    }
    if (CoreOrders* orders = room_for_order(connection, order.original.octets.size())) {
        orders->locations.push_back(std::move(order));
    }
}

bool StandingOrders::take_order(Connection& connection, ranap::Message message) {
    if (auto* trace = std::get_if<ranap::InvokeTrace>(&message)) {
        keep_trace(connection, std::move(*trace));
        return true;
    }
    if (const auto* end = std::get_if<ranap::DeactivateTrace>(&message)) {
        // Either domain may end it, TS 25.413 8.28.2.
        for (const Connection& any : connections.of(ues[connection.ue])) {
            forget_trace(any, end->reference);
        }
        return true;
    }
    if (auto* order = std::get_if<ranap::LocationReportingControl>(&message)) {
        const bool stands = reporting_of(order->request.event) != LocationEvent::direct;
        keep_location_order(connection, std::move(*order));
        return stands;
    }
    if (const auto* common_id = std::get_if<ranap::CommonId>(&message)) {
        keep_subscriber_ies(connection, *common_id);
    }
    return false;
}

void StandingOrders::keep(Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    using enum ranap::Procedure;
    const bool may_be_order = procedure == cn_invoke_trace || procedure == cn_deactivate_trace ||
                              procedure == location_reporting_control || procedure == common_id;
    if (!may_be_order || (!settings.relocation.end_ranap_locally && !connection.kept)) {
        return;
    }
    auto message = ranap::decode(pdu);
    if (!message || !take_order(connection, std::move(*message))) {
        return;
    }
    const Relocation* relocation = relocations.get(ues[connection.ue].relocation);
    const Ue* arriving = relocation != nullptr ? ues.get(relocation->arriving()) : nullptr;
    if (arriving != nullptr && !std::get<ByRanap>(relocation->way).legs[connection.domain].command.empty()) {
        send.to_ue(*arriving, connection.domain, to_bytes(pdu));
    }
}

void StandingOrders::keep(Connection& connection, const ranap::RabAssignmentRequest& request) {
    keep_ie(connection, &CoreOrders::aggregate_rates, request.aggregate_rates);
}

void StandingOrders::keep(Connection& connection, const ranap::RelocationRequest& request) {
    if (settings.relocation.end_ranap_locally && !request.integrity.empty()) {
        connection.keep().keys = {request.integrity, request.encryption};
    }
    keep_subscriber_ies(connection, request);
    keep_ie(connection, &CoreOrders::aggregate_rates, request.aggregate_rates);
}

void StandingOrders::on_security_mode_command(Connection& connection, ByteView pdu) const {
    if (!settings.relocation.end_ranap_locally) {
        if (connection.kept) {
            connection.kept->keys = {};
            connection.kept->commanded_keys = {};
        }
    } else if (auto command = decode_as<ranap::SecurityModeCommand>(pdu)) {
        connection.keep().commanded_keys = {std::move(command->integrity), std::move(command->encryption)};
    }
}

void StandingOrders::on_security_mode_outcome(Connection& connection, bool accepted) {
    SecurityContext commanded =
        connection.kept ? std::exchange(connection.kept->commanded_keys, {}) : SecurityContext();
    if (accepted && !commanded.integrity.empty()) {
        connection.kept->keys = std::move(commanded);
    }
}

void StandingOrders::on_location_report(Connection& connection, ByteView pdu) {
    const auto report =
        orders_of(&connection) != nullptr ? decode_as<ranap::LocationReport>(pdu) : std::nullopt;
    auto* order =
        report ? location_order(connection, report->request ? report->request->event : LocationEvent::direct)
               : nullptr;
    if (order == nullptr) {
        return;
    }
    const LocationEvent event = order->request.event;
    if (event == LocationEvent::direct ||
        (event == LocationEvent::periodic && order->periodic && order->periodic->reports-- <= 1)) {
        forget_location_order(connection, event);
    }
}

void StandingOrders::add_to(ranap::RelocationRequest& request, const Connection& connection) {
    if (connection.kept) {
        request.integrity = connection.kept->keys.integrity;
        request.encryption = connection.kept->keys.encryption;
    }
    if (const CoreOrders* orders = orders_of(&connection)) {
        request.shared_areas = orders->shared_areas;
        request.ue_behaviour = orders->ue_behaviour;
        request.selected_plmn = orders->selected_plmn;
        request.aggregate_rates = orders->aggregate_rates;
    }
}

void StandingOrders::repeat(const Connection& connection, const Ue& arriving) {
    const CoreOrders* orders = orders_of(&connection);
    if (orders == nullptr) {
        return;
    }
    for (const ranap::InvokeTrace& trace : orders->traces) {
        send.to_ue(arriving, connection.domain, to_bytes(trace.original.octets));
    }
    for (const ranap::LocationReportingControl& order : orders->locations) {
        if (order.request.event != LocationEvent::direct) {
            send.to_ue(arriving, connection.domain, ranap::encode(order));
        }
    }
}

void StandingOrders::resume_location_reporting(const Connection& connection, const Cell& source) {
    if (connection.state != ConnectionState::open) {
        return;
    }
    const ranap::Sai area = service_area_of(cells[ues[connection.ue].cell]);
    if (const auto* order = location_order(connection, LocationEvent::change_of_area);
        order != nullptr && order->request.area == ranap::ReportArea::service_area &&
        area != service_area_of(source)) {
        send.to_core(connection,
                     ranap::LocationReport{.area = ranap::area_identity(area), .request = order->request});
    }
    if (const auto* order = location_order(connection, LocationEvent::direct)) {
        send.to_ue(connection, ranap::encode(*order));
    }
}

}  // namespace hnbgw
