#pragma once

#include "asn1/mapping/table.hpp"
#include "asn1/ranap_ies.hpp"

namespace hnbgw::asn1::mapping {

template <>
struct Form<ranap::Cause> {
    static ranap::Cause read(const Value& value);
    static void write(Value& value, const ranap::Cause& cause);
};

template <>
struct Form<Imsi> {
    static Imsi read(const Value& value);
    static void write(Value& value, const Imsi& imsi);
};

template <>
struct Form<ranap::TemporaryId> {
    static ranap::TemporaryId read(const Value& value);
    static void write(Value& value, const ranap::TemporaryId& id);
};

template <>
struct Form<ranap::TargetRnc> {
    static ranap::TargetRnc read(const Value& value);
    static void write(Value& value, const ranap::TargetRnc& target);
};

template <>
struct Form<ranap::Sai> : Sequence<&ranap::Sai::plmn, &ranap::Sai::lac, &ranap::Sai::sac> {};
template <>
struct Form<ranap::GlobalCnId> : Sequence<&ranap::GlobalCnId::plmn, &ranap::GlobalCnId::id> {};
template <>
struct Form<ranap::LocationRequest> : Sequence<&ranap::LocationRequest::event, &ranap::LocationRequest::area,
                                               &ranap::LocationRequest::accuracy> {};
template <>
struct Form<ranap::PeriodicLocation>
    : Sequence<&ranap::PeriodicLocation::reports, &ranap::PeriodicLocation::seconds> {};

/// An RNC-ID above this goes into an Extended RNC-ID, and the receiver ignores the plain one (9.2.1.39).
inline constexpr std::uint16_t largest_plain_rnc_id = 4095;

/// The Global RNC-ID IE, for a GlobalRncId or an optional one.
struct PlainRnc : ByForm {
    static void write(Value& value, const std::optional<GlobalRncId>& id);
};

/// The Extended RNC-ID IE, which shares its member with the Global RNC-ID IE and is read after it.
struct ExtendedRnc : ByForm {
    static void read(const Value& value, GlobalRncId& id) { id.rnc = mapping::read<RncId>(value); }
    static void read(const Value& value, std::optional<GlobalRncId>& id) {
        if (id) {
            read(value, *id);
        }
    }
    static void write(Value& value, const std::optional<GlobalRncId>& id) {
        mapping::write(value, id.value().rnc);
    }
    static bool absent(const std::optional<GlobalRncId>& id) {
        return !id || id->rnc.value <= largest_plain_rnc_id;
    }
};

/// The Source ID IE, where it names an RNC.
struct SourceRnc : ByForm {
    static void read(const Value& choice, std::optional<GlobalRncId>& id);
    static void write(Value& choice, const std::optional<GlobalRncId>& id);
};

}  // namespace hnbgw::asn1::mapping
