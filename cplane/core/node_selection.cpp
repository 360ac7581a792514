#include "cplane/core/node_selection.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

constexpr unsigned longest_nri = 10;

/// Bits 23 to 14 of the temporary identity, from which the NRI is cut.
std::optional<std::uint32_t> routing_bits(const Plmn& own, const Cell& cell, const Ue& ue,
                                          const rua::Connect& connect, const NasRouting& nas) {
    const auto bits_of = [](std::uint32_t tmsi) { return tmsi >> 14U & 0x3ffU; };
    // Another network's NRIs mean nothing here, and a phone that gives its IMSI has none.
    const bool foreign =
        nas.previous_plmn && *nas.previous_plmn != own && *nas.previous_plmn != cell.registration->plmn;
    if (foreign || nas.imsi) {
        return std::nullopt;
    }
    if (nas.tmsi) {
        return bits_of(*nas.tmsi);
    }
    if (connect.selector) {
        const bool temporary = connect.selector->basis == rua::NodeSelector::Basis::local_ptmsi ||
                               connect.selector->basis == rua::NodeSelector::Basis::tmsi_of_same_plmn;
        return temporary ? std::optional<std::uint32_t>(connect.selector->parameter) : std::nullopt;
    }
    using Kind = hnbap::UeIdentity::Kind;
    if (ue.identity.kind == (connect.domain == Domain::cs ? Kind::tmsi_lai : Kind::ptmsi_rai)) {
        return bits_of(*ue.identity.tmsi());
    }
    return nas.nri_bits;
}

bool holds_nri(const std::vector<NriRange>& ranges, std::uint32_t nri) {
    return std::any_of(ranges.begin(), ranges.end(),
                       [nri](const NriRange& range) { return range.first <= nri && nri <= range.last; });
}

CoreNode* node_for_nri(CorePool& pool, const PoolSettings& settings, std::optional<std::uint32_t> bits) {
    if (!bits || settings.nri_bits == 0) {
        return nullptr;
    }
    const std::uint32_t nri = *bits >> (longest_nri - settings.nri_bits);
    for (CoreNode& node : pool.nodes) {
        if (node.usable() && holds_nri(node.settings.nri, nri) && !holds_nri(settings.null_nri, nri)) {
            return &node;
        }
    }
    return nullptr;
}

/// The first usable node that `suits`, starting after the one that was taken last.
template <typename Predicate>
CoreNode* next_in_turn(CorePool& pool, Predicate suits) {
    for (std::size_t tried = 0; tried < pool.nodes.size(); ++tried) {
        const std::size_t position = (pool.turn + tried) % pool.nodes.size();
        CoreNode& node = pool.nodes[position];
        if (node.usable() && suits(node)) {
            pool.turn = position + 1;
            return &node;
        }
    }
    return nullptr;
}

CoreNode* emergency_node(CorePool& pool, CoreNode* named) {
    if (named != nullptr && named->settings.allow_emergency) {
        return named;
    }
    if (CoreNode* node =
            next_in_turn(pool, [](const CoreNode& any) { return any.settings.allow_emergency; })) {
        return node;
    }
    if (named != nullptr) {
        return named;
    }
    CoreNode* node = next_in_turn(pool, [](const CoreNode& any) { return any.settings.allow_attach; });
    return node != nullptr ? node : next_in_turn(pool, [](const CoreNode& /*even_drained*/) { return true; });
}

}  // namespace

Result<CoreNode*> NodeSelection::select(const Cell& cell, const Ue& ue, const rua::Connect& connect,
                                        const NasRouting& routing) {
    CorePool& pool = pools[connect.domain];
    CoreNode* pager = paging.take_pager(connect.domain, ue, routing);
    const bool answers_paging =
        routing.paging_response ||
        (connect.selector && connect.selector->basis == rua::NodeSelector::Basis::imsi_paging_response);
    if (answers_paging && pager != nullptr && pager->usable()) {
        return pager;
    }

    const auto admits = [this](CoreNode& node) {
        return node.load.admit(now(), settings.timers.overload_step);
    };
    CoreNode* node = node_for_nri(pool, settings.pools[connect.domain],
                                  routing_bits(settings.gateway.plmn, cell, ue, connect, routing));
    if (routing.emergency) {
        node = emergency_node(pool, node);
    } else if (node == nullptr) {
        node = next_in_turn(pool, [&](CoreNode& any) { return any.settings.allow_attach && admits(any); });
    } else if (!admits(*node)) {
        return fail("{} is overloaded", node->settings.name);
    }
    if (node == nullptr) {
        return fail("no {} is ready to take it", connect.domain == Domain::cs ? "MSC" : "SGSN");
    }
    return node;
}

}  // namespace hnbgw
