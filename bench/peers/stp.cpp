#include "bench/peers/stp.hpp"

namespace hnbgw::peers {

namespace m3ua = ss7::m3ua;

Stp::Stp(const Environment& environment, const SocketAddress& local, PerDomain<PointCode> nodes,
         std::function<void()> on_active)
    : SctpUser(environment, "the STP"),
      on_active_(std::move(on_active)),
      settings_{{.point_code = nodes.cs}, {.point_code = nodes.ps}} {
    restart_sccp(Domain::cs);
    restart_sccp(Domain::ps);
    value_or_fault(environment.sctp.listen({{local.address}, local.port}, {.max_queued = 32 << 20}, *this));
}

void Stp::close() {
    if (link_) {
        environment_.sctp.close(*link_);
    }
    link_.reset();
    closed_ = true;
}

void Stp::set_on(bool on) {
    on_ = on;
    if (!on && link_) {
        environment_.sctp.abort(*std::exchange(link_, std::nullopt));
        active_ = false;
    }
}

void Stp::set_attached(Domain domain, bool attached) {
    attached_[domain] = attached;
    if (connected()) {
        m3ua::Builder report;
        report.add_number(m3ua::Tag::routing_context, routing_context_)
            .add_number(m3ua::Tag::affected_point_code, settings_[domain].point_code.value);
        environment_.sctp.send(*link_, sctp::ppid::m3ua, 0,
                               report.message(attached ? m3ua::Type::destination_available
                                                       : m3ua::Type::destination_unavailable));
    }
}

void Stp::restart_sccp(Domain domain) {
    ss7::Mtp& mtp = *this;
    sccp_[domain].emplace(environment_.timers, mtp, settings_[domain]);
}

void Stp::on_up(sctp::AssociationId association, const sctp::Endpoint& /*peer*/) {
    if (!on_) {
        environment_.sctp.abort(association);
        return;
    }
    if (link_) {
        environment_.add_fault("the STP got a second M3UA association");
    }
    if (link_ || closed_) {
        environment_.sctp.close(association);
    } else {
        link_ = association;
    }
}

void Stp::on_down(sctp::AssociationId association, std::string_view reason) {
    SctpUser::on_down(association, reason);
    link_.reset();
}

void Stp::on_message(sctp::AssociationId association, std::uint32_t /*ppid*/, ByteView message) {
    const auto decoded = m3ua::decode(message);
    if (!decoded) {
        environment_.add_fault("the STP got M3UA that it cannot decode: {}", decoded.error());
    } else if (decoded->type == m3ua::Type::data) {
        on_data(decoded->parameters);
    } else if (const Bytes reply = answer(*decoded); !reply.empty()) {
        environment_.sctp.send(association, sctp::ppid::m3ua, 0, reply);
    } else {
        environment_.add_fault("the STP got an unexpected M3UA message: {}", to_hex(message));
    }
}

Bytes Stp::answer(const m3ua::Message& request) {
    using m3ua::Tag;
    using m3ua::Type;
    const m3ua::Parameters& parameters = request.parameters;
    switch (request.type) {
        case Type::asp_up:
            return m3ua::encode(Type::asp_up_ack);
        case Type::asp_down:
            return m3ua::encode(Type::asp_down_ack);
        case Type::heartbeat:
            return m3ua::encode(Type::heartbeat_ack, parameters.octets());
        case Type::asp_active:
            routing_context_ = parameters.number(Tag::routing_context);
            active_ = true;
            on_active_();
            return m3ua::encode(Type::asp_active_ack, parameters.octets());
        case Type::register_request: {
            const auto key = parameters.nested(Tag::routing_key);
            if (const auto registered = key ? key->number(Tag::destination_point_code) : std::nullopt) {
                gateway_ = PointCode{static_cast<std::uint16_t>(*registered)};
            }
            m3ua::Builder result;
            result.add_number(Tag::local_key_id, key ? key->number(Tag::local_key_id) : std::nullopt)
                .add_number(Tag::registration_status, 0)
                .add_number(Tag::routing_context, 1);
            return m3ua::Builder()
                .add(Tag::registration_result, result.octets())
                .message(Type::register_response);
        }
        case Type::destination_audit: {
            const auto audited =
                static_cast<std::uint16_t>(parameters.number(Tag::affected_point_code).value_or(0));
            const Type state =
                domain_at({audited}) ? Type::destination_available : Type::destination_unavailable;
            return m3ua::encode(state, parameters.octets());
        }
        default:
            return {};
    }
}

void Stp::on_data(const m3ua::Parameters& parameters) {
    const auto received = m3ua::read_transfer(parameters.find(m3ua::Tag::protocol_data).value_or(ByteView()));
    if (!received) {
        environment_.add_fault("the STP got M3UA data that is not SCCP");
    } else if (const auto domain = domain_at(received->destination)) {
        sccp_[*domain]->on_transfer(*received);
    }
}

void Stp::transfer(const ss7::Transfer& transfer) {
    if (connected()) {
        m3ua::Builder data;
        data.add_number(m3ua::Tag::routing_context, routing_context_).add_transfer(transfer, 0);
        environment_.sctp.send(*link_, sctp::ppid::m3ua, m3ua::stream_for(transfer),
                               data.message(m3ua::Type::data));
    }
}

std::optional<Domain> Stp::domain_at(PointCode point_code) const {
    for (const Domain domain : all_domains) {
        if (settings_[domain].point_code == point_code && attached_[domain]) {
            return domain;
        }
    }
    return std::nullopt;
}

}  // namespace hnbgw::peers
