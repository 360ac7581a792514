#include "asn1/mapping/forms.hpp"

namespace hnbgw::asn1::mapping {
namespace {

// RANAP moved the type of error into an extension, TS 25.413 9.2.1.35.
constexpr std::uint16_t ranap_type_of_error_ie = 93;

bool is_ranap_diagnostics(const Value& value) {
    return value.type->name == "RanapIeDiagnostics";
}

// The alternatives of a transport association, in HNBAP and RANAP alike.
constexpr std::int64_t teid_alternative = 0;
constexpr std::int64_t binding_id_alternative = 1;

void write_association(Value& association, const TransportInfo& info) {
    association.reset();
    if (info.kind == AssociationKind::teid) {
        return association.choose(teid_alternative).set_bits(info.association, 32);
    }
    // The port is in the first two octets, TS 25.413 9.2.2.2.
    const std::uint64_t port = info.kind == AssociationKind::udp_port ? info.association : 0;
    association.choose(binding_id_alternative).set_bits(port << 16U, 32);
}

}  // namespace

const Value& require_known(const Value& value) {
    if (!value.known()) {
        throw NotUnderstood(fmt::format("{} is from a later release", value.type->name));
    }
    return value;
}

const Value& unwrap(const Value& value) {
    if (!value.type->wrapper) {
        return value;
    }
    return unwrap(value.type->kind == per::Kind::choice ? require_known(value).chosen() : value[0]);
}

Value& wrap(Value& value) {
    if (!value.type->wrapper) {
        return value;
    }
    return wrap(value.type->kind == per::Kind::choice ? value.choose(0) : value.put(0));
}

const Value* open_extension(const Value& sequence, const per::Syntax& syntax, std::uint16_t id) {
    const Value* field = per::find_field(sequence["iE-Extensions"], id);
    return field != nullptr ? &(*field)[per::part::value].open(syntax.ies.type_of(id)) : nullptr;
}

Plmn Form<Plmn>::read(const Value& value) {
    return {{value.data[0], value.data[1], value.data[2]}};
}

IeDiagnostics Form<IeDiagnostics>::read(const Value& value) {
    IeDiagnostics diagnostics = Sequence<&IeDiagnostics::criticality, &IeDiagnostics::id>::read(value);
    if (is_ranap_diagnostics(value)) {
        read_extension(value, per::ranap_syntax(), ranap_type_of_error_ie, diagnostics.error);
    } else {
        read_member(value[2], diagnostics.error);
    }
    return diagnostics;
}

void Form<IeDiagnostics>::write(Value& value, const IeDiagnostics& diagnostics) {
    Sequence<&IeDiagnostics::criticality, &IeDiagnostics::id>::write(value, diagnostics);
    if (is_ranap_diagnostics(value)) {
        add_extension(value, per::ranap_syntax(), ranap_type_of_error_ie, Criticality::ignore,
                      diagnostics.error);
    } else {
        write_member(value, 2, diagnostics.error);
    }
}

TransportInfo read_transport(const Value& address, const Value& association) {
    TransportInfo info{.address = {.form = AddressForm::unreadable}};
    if (address.present && address.number % 8 == 0) {
        info.address = TransportAddress::from_octets(address.octets());
    }
    if (!association.present) {
        return info;
    }
    const ByteView octets = association.chosen().octets();
    if (association.number == teid_alternative) {
        info.kind = AssociationKind::teid;
        info.association = read_big_endian(octets);
    } else if (association.number == binding_id_alternative && octets.size() >= 2 && octets.size() <= 4) {
        info.kind = AssociationKind::udp_port;
        info.association = read_big_endian(octets.first(2));
    }
    return info;
}

void write_transport(Value& address, Value& association, const TransportInfo& info) {
    const TransportInfo old = read_transport(address, association);
    if (!address.present || old.address != info.address) {
        address.reset();
        address.set_octets(info.address.to_octets());
    }
    if (!association.present || old.kind != info.kind || old.association != info.association) {
        write_association(association, info);
    }
}

std::string_view cause_name(const per::Syntax& syntax, std::uint8_t cause) {
    const std::vector<per::Member>& groups = syntax.ies.type_of(cause_ie).members;
    const std::size_t group = cause >> 4U;
    const std::size_t position = cause & 0xfU;
    if (group >= groups.size() || position >= groups[group].type->members.size()) {
        return "unknown";
    }
    return groups[group].type->members[position].name;
}

}  // namespace hnbgw::asn1::mapping
