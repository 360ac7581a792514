#pragma once

#include "cplane/config/osmo/model.hpp"

namespace hnbgw::config::osmo {

/// One [[ss7.link]].
struct PlannedLink {
    Asp asp;
    const Instance* instance = nullptr;
    std::uint32_t routing_context = 0;
    std::string_view traffic_mode;
    unsigned priority = StaticRoute().priority;
    std::optional<Domain> domain;
    std::set<std::uint32_t> routes;  ///< Empty if it may lead to all
    std::vector<std::string> checks;
};

[[nodiscard]] std::uint32_t point_code_of(const Node& node, Domain domain);
/// The links that osmo-hnbgw would use, in order of preference. There is at least one for each instance.
[[nodiscard]] std::vector<PlannedLink> plan_links(const Model& model);

}  // namespace hnbgw::config::osmo
