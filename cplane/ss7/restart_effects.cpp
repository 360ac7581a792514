#include "cplane/ss7/restart_effects.hpp"

#include <algorithm>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::ss7 {
namespace {

template <typename Enum>
unsigned number_or_zero(std::optional<Enum> value) {
    return value ? 1 + static_cast<unsigned>(*value) : 0;
}

}  // namespace

Bytes identity_of(const LinkSettings& link, const Settings& settings) {
    checkpoint::Writer writer;
    writer(link.remote.addresses, link.remote.port, link.local.addresses, link.local.port, link.accept,
           static_cast<unsigned>(link.role), link.routing_context, link.routes, number_or_zero(link.domain),
           number_or_zero(link.traffic_mode ? link.traffic_mode : settings.traffic_mode),
           link.network_indicator.value_or(settings.network_indicator), link.network_appearance,
           link.asp_identifier, static_cast<unsigned>(settings.variant));
    for (const Domain domain : all_domains) {
        if (link.serves(domain)) {
            writer(settings.point_code_in(domain).value, settings.domains[domain].routing_context);
        }
    }
    return to_bytes(writer.record());
}

RestartEffects restart_effects(const Settings& running, const Settings& next,
                               const sctp::Settings& next_sctp) {
    RestartEffects effects{.ends_associations = !sctp::chooses_kernel(next_sctp)};
    for (const Domain domain : all_domains) {
        effects.ends_connections[domain] =
            running.variant != next.variant || running.point_code_in(domain) != next.point_code_in(domain);
    }
    for (const LinkSettings& link : running.links) {
        const auto is_same = [&](const LinkSettings& other) {
            return identity_of(other, next) == identity_of(link, running);
        };
        if (effects.ends_associations || std::none_of(next.links.begin(), next.links.end(), is_same)) {
            effects.closed_links.push_back(link);
        }
    }
    return effects;
}

}  // namespace hnbgw::ss7
