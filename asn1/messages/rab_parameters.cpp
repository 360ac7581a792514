#include "asn1/mapping/rab_setup.hpp"
#include "asn1/ranap_ies.hpp"

namespace hnbgw::ranap {
namespace {

using asn1::per::Arena;
using asn1::per::Value;

constexpr std::uint16_t extended_rates_ie = 177;
constexpr std::uint16_t supported_rates_ie = 219;
constexpr std::uint32_t largest_plain_rate = 16'000'000;
constexpr std::uint32_t largest_extended_rate = 256'000'000;

using Rates = std::vector<std::int64_t>;
enum class Asymmetry : std::uint8_t { symmetric, downlink_only, uplink_only, asymmetric };

/// Nothing is lost by skipping an extension that is undecodable: the cell will refuse the RAB.
Rates extension_rates(const Value& parameters, std::uint16_t id) {
    Rates rates;
    try {
        asn1::mapping::read_extension(parameters, asn1::per::ranap_syntax(), id, rates);
    } catch (const asn1::per::Malformed&) {
        return {};
    }
    return rates;
}

/// One rate, or downlink and uplink. Later releases added lists that override the first (9.2.1.3).
Rates maximum_rates(const Value& parameters) {
    if (Rates supported = extension_rates(parameters, supported_rates_ie); !supported.empty()) {
        return supported;
    }
    auto rates = asn1::mapping::read<Rates>(parameters["maxBitrate"]);
    Rates extended = extension_rates(parameters, extended_rates_ie);
    if (extended.size() >= rates.size()) {
        return extended;
    }
    if (!extended.empty()) {
        // One extended rate for two directions belongs to the one that is at the limit.
        const bool is_uplink = rates[0] < largest_plain_rate && rates[1] == largest_plain_rate;
        rates[is_uplink ? 1 : 0] = extended[0];
    }
    return rates;
}

FlowQos qos_of(const Value& parameters) {
    const Value& traffic_class = parameters["trafficClass"];
    const std::int64_t asymmetry = parameters["rAB-AsymmetryIndicator"].number;
    const Rates rates = maximum_rates(parameters);
    const auto rate_unless = [asymmetry](Asymmetry excluding, std::int64_t rate) -> std::uint64_t {
        return asymmetry == static_cast<std::int64_t>(excluding) ? 0 : std::max<std::int64_t>(rate, 0);
    };
    return {.traffic_class = traffic_class.known() ? asn1::mapping::read<TrafficClass>(traffic_class)
                                                   : TrafficClass::background,
            .max_uplink_rate = rate_unless(Asymmetry::downlink_only, rates.back()),
            .max_downlink_rate = rate_unless(Asymmetry::uplink_only, rates.front())};
}

void put_enumerator(Value& sequence, std::string_view member, std::string_view name) {
    Value& value = sequence.put(member);
    while (value.type->members.at(value.number).name != name) {
        ++value.number;
    }
}

/// mantissa x 10^-exponent
struct Ratio {
    int mantissa;
    int exponent;
};

void put_ratio(Value& subflow, std::string_view member, Ratio ratio) {
    subflow.put(member).put("mantissa").number = ratio.mantissa;
    subflow.put(member).put("exponent").number = ratio.exponent;
}

void add_subflow(Value& parameters, std::optional<Ratio> sdu_errors, Ratio bit_errors,
                 std::string_view delivery, std::initializer_list<int> sizes) {
    Value& subflow = parameters.put("sDU-Parameters").append();
    if (sdu_errors) {
        put_ratio(subflow, "sDU-ErrorRatio", *sdu_errors);
    }
    put_ratio(subflow, "residualBitErrorRatio", bit_errors);
    put_enumerator(subflow, "deliveryOfErroneousSDU", delivery);
    for (const int size : sizes) {
        subflow.put("sDU-FormatInformationParameters").append().put("subflowSDU-Size").number = size;
    }
}

/// Fills in what every RAB has, and returns its RAB Parameters.
Value& start_parameters(Value& first, TrafficClass traffic_class, Asymmetry asymmetry, UserPlaneMode mode) {
    Value& user_plane = first.put("userPlaneInformation");
    asn1::mapping::write(user_plane.put("userPlaneMode"), mode);
    user_plane.put("uP-ModeVersions").set_number(1);  // Version 1 only

    Value& parameters = first.put("rAB-Parameters");
    asn1::mapping::write(parameters.put("trafficClass"), traffic_class);
    asn1::mapping::write(parameters.put("rAB-AsymmetryIndicator"), asymmetry);
    Value& priority = parameters.put("allocationOrRetentionPriority");
    priority.put("priorityLevel").number = no_priority;
    put_enumerator(priority, "pre-emptionCapability", "shall-not-trigger-pre-emption");
    put_enumerator(priority, "pre-emptionVulnerability", "pre-emptable");
    put_enumerator(priority, "queuingAllowed", "queueing-not-allowed");
    return parameters;
}

/// Where one kind of bit rate stands in Assigned RAB Parameter Values, and where in RAB Parameters.
struct RatePlaces {
    std::string_view member;
    std::uint16_t extended_ie;
    std::uint16_t supported_ie;
};

/// The lists of later releases override the first, so the old ones must go with it.
void replace_rates(Value& parameters, RatePlaces to, const Value& assigned, RatePlaces from) {
    using asn1::per::find_field;
    const Value* extended = find_field(assigned["iE-Extensions"], from.extended_ie);
    const Value* supported = find_field(assigned["iE-Extensions"], from.supported_ie);
    if (assigned[from.member].present) {
        parameters[to.member] = assigned[from.member];
    } else if (extended == nullptr && supported == nullptr) {
        return;
    }
    for (const auto& [id, field] :
         {std::pair(to.extended_ie, extended), std::pair(to.supported_ie, supported)}) {
        asn1::per::remove_field(parameters["iE-Extensions"], id);
        if (field != nullptr) {
            asn1::per::append_field(parameters.put("iE-Extensions"), id, asn1::Criticality::reject)
                .set_octets((*field)[asn1::per::part::value].octets());
        }
    }
}

/// Into wire order, TS 25.413 9.3.4.
void sort_rate_lists(Value& parameters) {
    const auto rank = [](const Value& field) {
        constexpr std::array<std::uint16_t, 5> order{116, 176, extended_rates_ie, supported_rates_ie, 218};
        return std::find(order.begin(), order.end(), asn1::per::id_of(field)) - order.begin();
    };
    const std::span<Value> fields = parameters["iE-Extensions"].children;
    std::sort(fields.begin(), fields.end(),
              [&](const Value& a, const Value& b) { return rank(a) < rank(b); });
}

}  // namespace

RabParameters RabParameters::amr_speech() {
    Arena arena;
    const RabItemCodec::Pair pair = RabItemCodec::unpack(arena, {});
    Value& parameters = start_parameters(pair.first, TrafficClass::conversational, Asymmetry::symmetric,
                                         UserPlaneMode::support);
    asn1::mapping::write(parameters.put("maxBitrate"), Rates{12'200});
    asn1::mapping::write(parameters.put("guaranteedBitRate"), Rates{4'750});
    put_enumerator(parameters, "deliveryOrder", "delivery-order-requested");
    // The bits of classes A, B and C in each mode, a silence descriptor and no data (TS 26.102 5).
    parameters.put("maxSDU-Size").number = 81 + 103 + 60;
    add_subflow(parameters, Ratio{7, 3}, {1, 6}, "yes", {81, 75, 55, 42, 39, 0});
    add_subflow(parameters, std::nullopt, {1, 3}, "no-error-detection-consideration",
                {103, 84, 63, 53, 0, 0});
    add_subflow(parameters, std::nullopt, {5, 3}, "no-error-detection-consideration", {60, 0, 0, 0, 0, 0});
    parameters.put("transferDelay").number = 80;
    put_enumerator(parameters, "sourceStatisticsDescriptor", "speech");
    return RabItemCodec::pack(pair);
}

RabParameters RabParameters::packet_data(std::uint32_t max_downlink_rate, std::uint32_t max_uplink_rate) {
    Rates plain;
    Rates extended;
    for (const std::uint32_t rate : {max_downlink_rate, max_uplink_rate}) {
        plain.push_back(std::clamp(rate, 1U, largest_plain_rate));
        if (rate > largest_plain_rate) {
            extended.push_back(std::min(rate, largest_extended_rate));
        }
    }
    Arena arena;
    const RabItemCodec::Pair pair = RabItemCodec::unpack(arena, {});
    Value& parameters = start_parameters(pair.first, TrafficClass::interactive, Asymmetry::asymmetric,
                                         UserPlaneMode::transparent);
    asn1::mapping::write(parameters.put("maxBitrate"), plain);
    asn1::mapping::add_extension(parameters, asn1::per::ranap_syntax(), extended_rates_ie,
                                 asn1::Criticality::reject, extended);
    put_enumerator(parameters, "deliveryOrder", "delivery-order-not-requested");
    parameters.put("maxSDU-Size").number = 1500 * 8;
    add_subflow(parameters, Ratio{1, 4}, {1, 5}, "no", {});
    parameters.put("trafficHandlingPriority").number = 1;
    put_enumerator(parameters, "relocationRequirement", "none");
    constexpr int ipv4_pdp_type = 3;
    pair.second.put("pDP-TypeInformation").append().number = ipv4_pdp_type;
    put_enumerator(pair.second, "dataVolumeReportingIndication", "do-not-report");
    return RabItemCodec::pack(pair);
}

RabParameters RabParameters::with_priority(std::uint8_t level) const {
    Arena arena;
    const RabItemCodec::Pair pair = RabItemCodec::unpack(arena, *this);
    if (const Value& parameters = pair.first["rAB-Parameters"];
        parameters.present && parameters["allocationOrRetentionPriority"].present) {
        parameters["allocationOrRetentionPriority"]["priorityLevel"].number = std::min(level, no_priority);
    }
    return RabItemCodec::pack(pair);
}

RabParameters::Summary RabParameters::summary() const {
    Arena arena;
    const Value& first = RabItemCodec::unpack(arena, *this).first;
    Summary summary;
    if (const Value& parameters = first["rAB-Parameters"]; parameters.present) {
        summary.qos = qos_of(parameters);
        const Value& priority = parameters["allocationOrRetentionPriority"];
        summary.priority = priority.present ? priority["priorityLevel"].number : no_priority;
    }
    if (const Value& user_plane = first["userPlaneInformation"];
        user_plane.present && user_plane[0].known()) {
        summary.mode = asn1::mapping::read<UserPlaneMode>(user_plane[0]);
    }
    return summary;
}

bool RabParameters::readable() const {
    try {
        std::ignore = summary();
        return true;
    } catch (const asn1::per::Malformed&) {
        return false;
    }
}

void RabParameters::merge(const RabParameters& modification) {
    Arena arena;
    const RabItemCodec::Pair merged = RabItemCodec::unpack(arena, *this);
    RabItemCodec::overlay(merged, RabItemCodec::unpack(arena, modification));
    *this = RabItemCodec::pack(merged);
}

void RabParameters::take_assigned(ByteView assigned) {
    try {
        Arena arena;
        const RabItemCodec::Pair pair = RabItemCodec::unpack(arena, *this);
        const Value& values = arena.decode(asn1::per::type_named("AssignedParameters"), assigned);
        if (Value& parameters = pair.first["rAB-Parameters"]; parameters.present) {
            replace_rates(parameters, {"maxBitrate", extended_rates_ie, supported_rates_ie}, values,
                          {"assMaxBitrateInf", 175, 217});
            replace_rates(parameters, {"guaranteedBitRate", 176, 218}, values,
                          {"assGuaranteedBitRateInf", 174, 216});
            sort_rate_lists(parameters);
            *this = RabItemCodec::pack(pair);
        }
    } catch (const asn1::per::Malformed&) {
        // The core will not understand them either.
    }
}

bool RabParameters::operator==(const RabParameters& other) const {
    if (from_relocation_ == other.from_relocation_ && item_ == other.item_) {
        return true;
    }
    // The octets also hold the RAB ID and transport that they came with, which packing takes out.
    Arena arena;
    return RabItemCodec::pack(RabItemCodec::unpack(arena, *this)).item_ ==
           RabItemCodec::pack(RabItemCodec::unpack(arena, other)).item_;
}

}  // namespace hnbgw::ranap
