#include "cplane/access/access_policy.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace hnbgw {
namespace {

bool lies_in_any(const std::vector<IpPrefix>& prefixes, const IpAddress& address) {
    return std::any_of(prefixes.begin(), prefixes.end(),
                       [&](const IpPrefix& prefix) { return prefix.contains(address); });
}

/// Every address counts, as each entitles the cell to receive bearers there.
bool connects_from(const std::vector<IpPrefix>& prefixes, const sctp::Endpoint& peer) {
    return prefixes.empty() ||
           std::all_of(peer.addresses.begin(), peer.addresses.end(),
                       [&](const IpAddress& address) { return lies_in_any(prefixes, address); });
}

/// By the haversine formula.
double metres_between(const GeoArea& area, const hnbap::GeographicalPosition& position) {
    constexpr double earth_radius = 6'371'000;
    constexpr double radians = std::numbers::pi / 180;
    const auto haversine = [](double degrees) { return std::pow(std::sin(degrees * radians / 2), 2); };
    const double half_chord_squared = haversine(position.latitude_degrees() - area.latitude) +
                                      std::cos(area.latitude * radians) *
                                          std::cos(position.latitude_degrees() * radians) *
                                          haversine(position.longitude_degrees() - area.longitude);
    return 2 * earth_radius * std::asin(std::sqrt(std::min(1.0, half_chord_squared)));
}

bool stands_where_allowed(const CellRule& rule, const hnbap::Location& location) {
    if (rule.location &&
        (!location.position || metres_between(*rule.location, *location.position) > rule.location->radius)) {
        return false;
    }
    if (rule.macro_lacs.empty()) {
        return true;
    }
    const auto lac_of = [](const auto& macro_cell) { return macro_cell.lac; };
    return location.macro_cell &&
           std::find(rule.macro_lacs.begin(), rule.macro_lacs.end(),
                     std::visit(lac_of, *location.macro_cell)) != rule.macro_lacs.end();
}

CellMode mode_of(const hnbap::HnbRegisterRequest& request) {
    if (request.access_mode == hnbap::AccessMode::hybrid) {
        return CellMode::hybrid;
    }
    const bool closed =
        request.access_mode ? request.access_mode == hnbap::AccessMode::closed : request.csg_id.has_value();
    return closed ? CellMode::closed : CellMode::open;
}

Verdict<> check_rule(const CellRule& rule, const hnbap::HnbRegisterRequest& request,
                     const sctp::Endpoint& peer) {
    using hnbap::Cause;
    if (rule.identity && *rule.identity != request.identity) {
        return refuse(Cause::unauthorised_hnb, "its cell identity is listed for another HNB Identity");
    }
    if (!connects_from(rule.from, peer)) {
        return refuse(Cause::unauthorised_location, "it connects from outside its listed prefixes");
    }
    if (!stands_where_allowed(rule, request.location)) {
        return refuse(Cause::unauthorised_location, "it does not report its listed location");
    }
    if (rule.cell_identity && *rule.cell_identity != request.cell) {
        return refuse(Cause::hnb_parameter_mismatch, "its cell identity is not the listed one");
    }
    if (rule.lac && *rule.lac != request.lac) {
        return refuse(Cause::hnb_parameter_mismatch, "its LAC is not the listed one");
    }
    if (rule.plmn.value_or(request.plmn) != request.plmn || rule.rac.value_or(request.rac) != request.rac ||
        rule.sac.value_or(request.sac) != request.sac) {
        return refuse(Cause::hnb_parameter_mismatch, "its PLMN, RAC or SAC is not the listed one");
    }
    if (rule.csg && (rule.csg != request.csg_id || request.access_mode == hnbap::AccessMode::open)) {
        return refuse(Cause::hnb_parameter_mismatch, "its CSG is not the listed one");
    }
    if (rule.require_mode && *rule.require_mode != mode_of(request)) {
        return refuse(Cause::hnb_parameter_mismatch, "its access mode is not the listed one");
    }
    return {};
}

const ImsiSet* own_list(const Cell& cell) {
    return cell.rule != nullptr && cell.rule->imsis ? &*cell.rule->imsis : nullptr;
}

}  // namespace

AccessPolicy::AccessPolicy(const AccessSettings& settings)
    : settings_(&settings), cells_(settings.cell_rules) {
    for (const CsgRule& rule : settings.csg_rules) {
        members_.emplace(rule.id, &rule.imsis);
    }
}

Verdict<const CellRule*> AccessPolicy::admit_cell(const hnbap::HnbRegisterRequest& request,
                                                  const sctp::Endpoint& peer) const {
    const CellRule* rule = cells_.rule_for(request);
    if (rule == nullptr && settings_->cells == CellAdmission::listed) {
        return refuse(hnbap::Cause::unauthorised_hnb,
                      "it is not listed: add an [[access.cell]], or set access.cells = \"any\"");
    }
    if (!connects_from(settings_->from, peer)) {
        return refuse(hnbap::Cause::unauthorised_location, "it connects from outside access.from");
    }
    if (rule == nullptr) {
        return rule;
    }
    if (cells_.is_kept_for_another(*rule, request)) {
        return refuse(hnbap::Cause::hnb_parameter_mismatch, "its cell identity is listed for another cell");
    }
    return check_rule(*rule, request, peer).map([rule] { return rule; });
}

const ImsiSet* AccessPolicy::csg_members(const Cell& cell) const {
    return cell.csg() ? find_pointer(members_, *cell.csg()) : nullptr;
}

bool AccessPolicy::is_listed(const Cell& cell, Imsi imsi) const {
    const auto holds = [imsi](const ImsiSet* list) { return list != nullptr && list->contains(imsi); };
    return holds(own_list(cell)) || holds(csg_members(cell));
}

bool AccessPolicy::is_ours_to_check(const Cell& cell, const hnbap::UeCapabilities& capabilities) {
    return !cell.csg() || capabilities.csg != hnbap::CsgCapability::capable;
}

bool AccessPolicy::has_list(const Cell& cell) const {
    return own_list(cell) != nullptr || csg_members(cell) != nullptr;
}

bool AccessPolicy::is_restricted(const Cell& cell) const {
    return cell.is_closed() ? has_list(cell) || settings_->require_imsi_list
                            : !cell.access_mode() && has_list(cell);
}

UeAdmission AccessPolicy::admit_ue(const Cell& cell, const hnbap::UeCapabilities& capabilities,
                                   std::optional<Imsi> imsi) const {
    if (!imsi || !is_ours_to_check(cell, capabilities)) {
        return {};
    }
    const bool listed = is_listed(cell, *imsi);
    UeAdmission admission{.allowed = listed || !is_restricted(cell)};
    if (cell.access_mode() == hnbap::AccessMode::hybrid || (cell.is_closed() && is_restricted(cell))) {
        admission.membership = listed ? asn1::CsgMembership::member : asn1::CsgMembership::non_member;
    }
    return admission;
}

bool AccessPolicy::may_take_over(const Cell& target, const Cell& source, const Ue& ue) const {
    if (target.is_closed() && target.csg() != source.csg()) {
        return false;
    }
    if (ue.emergency) {
        return true;
    }
    // A hybrid source serves strangers to its CSG too.
    if (target.is_closed() && ue.membership == asn1::CsgMembership::non_member) {
        return false;
    }
    return !is_restricted(target) || !is_ours_to_check(target, ue.capabilities) ||
           (ue.imsi && is_listed(target, *ue.imsi));
}

std::optional<asn1::CsgMembership> AccessPolicy::membership_at(const Cell& target, const Cell& source,
                                                               const Ue& ue) const {
    const auto verified = admit_ue(target, ue.capabilities, ue.imsi).membership;
    return !verified && target.csg() && target.csg() == source.csg() ? ue.membership : verified;
}

bool AccessPolicy::lists_bearer_address(const Cell& cell, const IpAddress& address) const {
    return lies_in_any(settings_->bearer_prefixes, address) ||
           (cell.rule != nullptr && lies_in_any(cell.rule->bearer_prefixes, address));
}

}  // namespace hnbgw
