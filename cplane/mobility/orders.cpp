#include "cplane/mobility/orders.hpp"

#include <algorithm>

#include "cplane/core/ranap_input.hpp"
#include "cplane/state/messaging.hpp"
#include "cplane/state/room.hpp"

namespace hnbgw {
namespace {

using ranap::LocationEvent;

constexpr std::size_t most_kept_traces = 4;

CoreOrders* orders_of(const Connection* connection) {
    return connection != nullptr && connection->kept ? connection->kept->orders.get() : nullptr;
}

/// Null if nothing is to be kept.
CoreOrders* room_for_order(State& state, Connection& connection, std::size_t octets) {
    if (!state.settings.relocation.end_ranap_locally || !has_room_to_keep(state, octets)) {
        return nullptr;
    }
    std::unique_ptr<CoreOrders>& orders = connection.keep().orders;
    if (!orders) {
        orders = std::make_unique<CoreOrders>();
    }
    return orders.get();
}

void keep_ie(State& state, Connection& connection, Bytes CoreOrders::*member, const Bytes& ie) {
    if (CoreOrders* orders = ie.empty() ? nullptr : room_for_order(state, connection, ie.size())) {
        orders->*member = ie;
    }
}

template <typename Message>
void keep_subscriber_ies(State& state, Connection& connection, const Message& message) {
    keep_ie(state, connection, &CoreOrders::shared_areas, message.shared_areas);
    keep_ie(state, connection, &CoreOrders::ue_behaviour, message.ue_behaviour);
    keep_ie(state, connection, &CoreOrders::selected_plmn, message.selected_plmn);
}

void forget_trace(const Connection& connection, const Bytes& reference) {
    if (CoreOrders* orders = orders_of(&connection)) {
        std::erase_if(orders->traces, [&](const auto& trace) { return trace.reference == reference; });
    }
}

void keep_trace(State& state, Connection& connection, ranap::InvokeTrace trace) {
    forget_trace(connection, trace.reference);
    if (CoreOrders* orders = room_for_order(state, connection, trace.original.octets.size())) {
        if (orders->traces.size() == most_kept_traces) {
            state.counters.add(Count::records_displaced);
            orders->traces.erase(orders->traces.begin());
        }
        orders->traces.push_back(std::move(trace));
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

void keep_location_order(State& state, Connection& connection, ranap::LocationReportingControl order) {
    const LocationEvent reporting = reporting_of(order.request.event);
    forget_location_order(connection, reporting);
    if (reporting != order.request.event) {
        return;
    }
    if (CoreOrders* orders = room_for_order(state, connection, order.original.octets.size())) {
        orders->locations.push_back(std::move(order));
    }
}

/// Returns whether the order is one that a target is given ahead of the UE.
bool take_order(State& state, Connection& connection, ranap::Message message) {
    return std::visit(Overloaded{[&](ranap::InvokeTrace& trace) {
                                     keep_trace(state, connection, std::move(trace));
                                     return true;
                                 },
                                 [&](ranap::DeactivateTrace& end) {
                                     // Either domain may end it, TS 25.413 8.28.2.
                                     connection.ue->for_each_connection(
                                         [&](const Connection& any) { forget_trace(any, end.reference); });
                                     return true;
                                 },
                                 [&](ranap::LocationReportingControl& order) {
                                     const bool stands =
                                         reporting_of(order.request.event) != LocationEvent::direct;
                                     keep_location_order(state, connection, std::move(order));
                                     return stands;
                                 },
                                 [&](ranap::CommonId& common_id) {
                                     keep_subscriber_ies(state, connection, common_id);
                                     return false;
                                 },
                                 [](auto& /*no_order*/) { return false; }},
                      message);
}

ranap::Sai service_area_of(const Cell& cell) {
    return {cell.registration->plmn, cell.registration->lac, cell.registration->sac};
}

}  // namespace

void keep_order(State& state, Connection& connection, ranap::Procedure procedure, ByteView pdu) {
    using enum ranap::Procedure;
    const bool may_be_order = procedure == cn_invoke_trace || procedure == cn_deactivate_trace ||
                              procedure == location_reporting_control || procedure == common_id;
    if (!may_be_order || (!state.settings.relocation.end_ranap_locally && !connection.kept)) {
        return;
    }
    auto message = ranap::decode(pdu);
    if (!message || !take_order(state, connection, std::move(*message))) {
        return;
    }
    const Relocation* relocation = connection.ue->relocation.get();
    if (relocation != nullptr && relocation->legs[connection.domain].command &&
        relocation->arriving != nullptr && relocation->arriving->state == UeState::arriving) {
        send_to_ue(state, *relocation->arriving, connection.domain, to_bytes(pdu));
    }
}

void keep_orders(State& state, Connection& connection, const ranap::RabAssignmentRequest& request) {
    keep_ie(state, connection, &CoreOrders::aggregate_rates, request.aggregate_rates);
}

void keep_orders(State& state, Connection& connection, const ranap::RelocationRequest& request) {
    keep_subscriber_ies(state, connection, request);
    keep_ie(state, connection, &CoreOrders::aggregate_rates, request.aggregate_rates);
}

void on_location_report(Connection& connection, ByteView pdu) {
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

void add_orders(const Connection& connection, ranap::RelocationRequest& request) {
    if (const CoreOrders* orders = orders_of(&connection)) {
        request.shared_areas = orders->shared_areas;
        request.ue_behaviour = orders->ue_behaviour;
        request.selected_plmn = orders->selected_plmn;
        request.aggregate_rates = orders->aggregate_rates;
    }
}

void repeat_orders(State& state, const Connection& connection, const Ue& arriving) {
    const CoreOrders* orders = orders_of(&connection);
    if (orders == nullptr) {
        return;
    }
    for (const ranap::InvokeTrace& trace : orders->traces) {
        send_to_ue(state, arriving, connection.domain, to_bytes(trace.original.octets));
    }
    for (const ranap::LocationReportingControl& order : orders->locations) {
        if (order.request.event != LocationEvent::direct) {
            send_to_ue(state, arriving, connection.domain, ranap::encode(order));
        }
    }
}

void resume_location_reporting(State& state, const Connection& connection, const Cell& source) {
    if (connection.state != ConnectionState::open) {
        return;
    }
    const ranap::Sai area = service_area_of(*connection.ue->cell);
    if (const auto* order = location_order(connection, LocationEvent::change_of_area);
        order != nullptr && order->request.area == ranap::ReportArea::service_area &&
        area != service_area_of(source)) {
        send_to_core(state, connection,
                     ranap::LocationReport{.area = ranap::area_identity(area), .request = order->request});
    }
    if (const auto* order = location_order(connection, LocationEvent::direct)) {
        send_to_ue(state, *connection.ue, connection.domain, ranap::encode(*order));
    }
}

}  // namespace hnbgw
