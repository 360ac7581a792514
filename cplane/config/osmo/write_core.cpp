#include <algorithm>
#include <numeric>

#include "cplane/config/osmo/links.hpp"
#include "cplane/config/osmo/output.hpp"
#include "cplane/config/text_file.hpp"
#include "shared/text.hpp"

namespace hnbgw::config::osmo {
namespace {

constexpr unsigned itu_code_bits = 14;
constexpr unsigned most_nri_bits = 10;  // TS 23.236 4.3
constexpr std::uint32_t seconds_a_day = 86'400;

std::string toml_list(const std::vector<std::string>& texts) {
    return texts.empty() ? "[]" : fmt::format("[\"{}\"]", fmt::join(texts, "\", \""));
}

std::string nri_list(const Nris& nris) {
    std::vector<std::string> ranges;
    for (auto first = nris.begin(); first != nris.end();) {
        std::uint16_t last = *first;
        while (nris.contains(last + 1)) {
            ++last;
        }
        ranges.push_back(last == *first ? fmt::to_string(last) : fmt::format("{}-{}", *first, last));
        first = nris.upper_bound(last);
    }
    return toml_list(ranges);
}

std::string endpoint_value(const sctp::Endpoint& endpoint) {
    std::vector<std::string> texts;
    texts.reserve(endpoint.addresses.size());
    for (const IpAddress& address : endpoint.addresses) {
        texts.push_back(endpoint.port != 0 ? describe(SocketAddress{address, endpoint.port})
                                           : describe(address));
    }
    return texts.size() == 1 ? fmt::format("\"{}\"", texts[0]) : toml_list(texts);
}

/// Writes [ss7] and all that has point codes.
class CoreWriter {
public:
    CoreWriter(Output& out, const Model& model) : out_(out), model_(model), links_(plan_links(model)) {
        for (const Domain domain : all_domains) {
            for (const Node& node : model.pools[domain].nodes) {
                ansi_ |= (point_code_of(node, domain) | model.instances.at(node.instance).point_code) >>
                             itu_code_bits !=
                         0;
            }
        }
    }

    void write() {
        write_ss7();
        for (const Domain domain : all_domains) {
            write_pool(domain);
        }
        out_.section("[sctp]");
        if (const auto dscp = shared("ip-dscp", 63)) {
            out_.check("ip-dscp {} now marks all links, and Iuh too", dscp->value);
            out_.key("dscp", dscp->value);
        }
    }

private:
    [[nodiscard]] std::string shown(std::uint32_t code) const {
        return ansi_ ? fmt::format("{}-{}-{}", code >> 16U, code >> 8U & 0xffU, code & 0xffU)
                     : fmt::format("{}.{}.{}", code >> 11U, code >> 3U & 0xffU, code & 7U);
    }

    /// That of the domain's first node.
    [[nodiscard]] const Instance& home(Domain domain) const {
        return model_.instances.at(model_.pools[domain].nodes.front().instance);
    }

    /// The first value that the file gives to something that the gateway sets only once.
    [[nodiscard]] std::optional<Given> shared(std::string_view name, std::uint32_t most) const {
        std::optional<Given> first;
        for (const auto& [number, instance] : model_.instances) {
            const auto found = instance.shared.find(name);
            for (const Given& given : found != instance.shared.end() ? found->second : std::vector<Given>()) {
                if (given.value > most) {
                    given.line->omitted = fmt::format("the most is {}", most);
                } else if (!first) {
                    first = given;
                } else if (given.value != first->value) {
                    given.line->omitted = fmt::format("line {} holds for all links", first->line->place.line);
                }
            }
        }
        return first;
    }

    void write_variant() {
        if (ansi_) {
            out_.check(
                "point codes of over 14 bits also bring ANSI's SCCP addresses, where Osmocom sends the "
                "ITU's");
            out_.quoted("variant", "ansi");
            return;
        }
        for (const auto& [number, instance] : model_.instances) {
            const auto& format = instance.point_code_format;
            if (std::accumulate(format.begin(), format.end(), 0U) > itu_code_bits) {
                out_.check(
                    "the point codes of instance {} fit in 14 bits, and are written as the ITU's; see "
                    "ss7.variant",
                    number);
            }
        }
    }

    void write_sccp_settings() {
        constexpr std::uint32_t most_data = 128;  // Q.713 4.2
        auto data = shared("max-optional-data", most_data);
        if (const auto& old = model_.max_payload; old && (data || old->value > most_data)) {
            old->line->omitted = data ? "sccp max-optional-data holds" : "the most is 128";
        } else if (old) {
            data = old;
        }
        if (data) {
            out_.key("max_optional_data", data->value);
        }
        // osmo-hnbgw waits for the confirm under two timers.
        const Given& context = model_.timers.context;
        const Given establishment = shared("conn_est", seconds_a_day).value_or(Given{60});
        if (establishment.line != nullptr && establishment.value > context.value) {
            establishment.line->omitted =
                fmt::format("timer X31 ends the wait before, after {} s", context.value);
        }
        if (context.line != nullptr || establishment.value <= context.value) {
            out_.seconds("connect_timeout", std::min(establishment.value, context.value));
        }
        const Given send = shared("ias", seconds_a_day).value_or(Given{7 * 60});
        const Given receive = shared("iar", seconds_a_day).value_or(Given{15 * 60});
        for (const auto& [name, timer] :
             {std::pair{"send_inactivity", send}, {"receive_inactivity", receive}}) {
            if (timer.line != nullptr && send.value >= receive.value) {
                timer.line->omitted = "ias must be shorter than iar";
            } else if (timer.line != nullptr) {
                out_.seconds(name, timer.value);
            }
        }
        if (const auto beat = shared("beat", seconds_a_day)) {
            out_.seconds("heartbeat", beat->value);
        }
    }

    void write_ss7() {
        out_.section("[ss7]");
        write_variant();
        const Instance& main = home(Domain::cs);
        out_.quoted("point_code", shown(main.point_code));
        if (main.network_indicator != 0) {
            out_.key("network_indicator", main.network_indicator);
        }
        write_sccp_settings();
        const PlannedLink& first = links_.front();
        const bool one_mode = std::all_of(links_.begin(), links_.end(), [&](const PlannedLink& link) {
            return link.traffic_mode == first.traffic_mode;
        });
        if (one_mode && !first.traffic_mode.empty()) {
            out_.quoted("traffic_mode", first.traffic_mode);
        }
        const Asp& asp = first.asp;
        if (links_.size() == 1 && first.routes.empty() && asp.local.addresses.empty() &&
            asp.remote.addresses.size() == 1 && !asp.identifier && (asp.role.empty() || asp.role == "asp")) {
            write_link(first, "stp", false);
            return;
        }
        for (const PlannedLink& link : links_) {
            out_.section("[[ss7.link]]");
            write_link(link, "remote", !one_mode);
        }
        if (home(Domain::ps).point_code != main.point_code) {
            out_.section("[ss7.ps]");
            out_.quoted("point_code", shown(home(Domain::ps).point_code));
        }
    }

    void write_link(const PlannedLink& link, std::string_view remote_key, bool with_mode) {
        const Asp& asp = link.asp;
        for (const std::string& check : link.checks) {
            out_.check("{}", check);
        }
        out_.key(remote_key, endpoint_value(asp.remote));
        if (!asp.local.addresses.empty()) {
            out_.key("local", endpoint_value(asp.local));
        }
        if (asp.server) {
            out_.key("accept", true);
        }
        // A link that connects begins as an ASP anyway.
        if (!asp.role.empty() && (asp.server || asp.role != "asp")) {
            out_.quoted("role", asp.role);
        }
        if (asp.identifier) {
            out_.key("asp_identifier", *asp.identifier);
        }
        if (link.routing_context != 0) {
            out_.key("routing_context", link.routing_context);
        }
        if (with_mode && !link.traffic_mode.empty()) {
            out_.quoted("traffic_mode", link.traffic_mode);
        }
        if (link.instance->network_indicator != home(Domain::cs).network_indicator) {
            out_.key("network_indicator", link.instance->network_indicator);
        }
        if (link.domain) {
            out_.quoted("domain", *link.domain);
        }
        if (!link.routes.empty()) {
            std::vector<std::string> codes;
            std::transform(link.routes.begin(), link.routes.end(), std::back_inserter(codes),
                           [&](std::uint32_t code) { return shown(code); });
            out_.key("routes", toml_list(codes));
        }
    }

    /// Leaves out those that no TMSI can have. Of longer NRIs than the standard's, the first bits remain.
    Nris fitted(const Nris& nris, const Pool& pool, std::string_view owner) {
        Nris fitting;
        for (const std::uint16_t nri : nris) {
            if (nri >> pool.nri_bits != 0) {
                out_.check("NRIs of {} from {} on do not fit in {} bits, and are left out", owner, nri,
                           pool.nri_bits);
                break;
            }
            fitting.insert(nri >> (pool.nri_bits - std::min(pool.nri_bits, most_nri_bits)));
        }
        return fitting;
    }

    std::string name_of(const Node& node, std::string_view kind) {
        std::string name = fmt::format("{}{}", kind, node.number);
        if (node.name != nullptr) {
            const std::string& given = node.name->arguments[0];
            const auto is_awkward = [](unsigned char c) {
                return c < ' ' || c == 0x7f || c == '"' || c == '\\';
            };
            if (given.size() > 64 || std::any_of(given.begin(), given.end(), is_awkward) ||
                given.find(unreadable_character) != std::string::npos || names_.contains(given)) {
                node.name->omitted = "a name is unique, in UTF-8 without quotes, and has at most 64 bytes";
            } else {
                name = given;
            }
        }
        while (!names_.insert(name).second) {
            name += '_';
        }
        return name;
    }

    void write_address(const Node& node, Domain domain, const std::string& name) {
        const SccpAddress& address = node.address;
        const std::string code = shown(point_code_of(node, domain));
        const Node& of_other_domain =
            model_.pools[domain == Domain::cs ? Domain::ps : Domain::cs].nodes.front();
        if (node.line == nullptr && of_other_domain.line != nullptr) {
            out_.check("{} at {} is only osmo-hnbgw's default; remove it if there is no such node", name,
                       code);
        } else if (address.title && !address.point_code) {
            out_.check("{} has a global title but no point code; {} is a guess", name, code);
        }
        const std::uint32_t known_as = model_.instances.at(node.instance).point_code;
        if (known_as != home(domain).point_code) {
            out_.check("{} knew the gateway as {}, and must now know it as {}", name, shown(known_as),
                       shown(home(domain).point_code));
        }
        out_.quoted("point_code", code);
        const std::optional<Title>& title = address.title;
        if (title && title->indicator >= 1 && title->indicator <= (ansi_ ? 2U : 4U) &&
            !title->digits.empty() && title->digits.size() <= 24 && all_digits(title->digits)) {
            out_.key(
                "global_title",
                fmt::format(
                    R"({{ digits = "{}", indicator = {}, translation_type = {}, numbering_plan = {}, nature = {} }})",
                    title->digits, title->indicator, title->translation_type, title->numbering_plan,
                    title->nature));
            if (address.route_on_title != nullptr) {
                out_.quoted("route_on", "global_title");
            }
            return;
        }
        if (title) {
            title->line->omitted =
                "a global title needs 1 to 24 digits, and an indicator from 1 to 4, or to 2 for ANSI";
        }
        if (address.route_on_title != nullptr) {
            address.route_on_title->omitted = "there is no global title to route on";
        }
    }

    void write_pool(Domain domain) {
        const Pool& pool = model_.pools[domain];
        const std::string_view kind = domain == Domain::cs ? "msc" : "sgsn";
        out_.section(fmt::format("[pool.{}]", domain));
        if (pool.nri_bits > most_nri_bits) {
            out_.check("the {} pool's NRIs had {} bits; only their first 10 now count", kind, pool.nri_bits);
        }
        if (pool.nri_bits != most_nri_bits || !pool.null_nris.empty()) {
            out_.key("nri_bits", std::min(pool.nri_bits, most_nri_bits));
            out_.key("null_nri", nri_list(fitted(pool.null_nris, pool, "'nri null'")));
        }
        Nris taken;
        for (const Node& node : pool.nodes) {
            const std::string name = name_of(node, kind);
            out_.section(fmt::format("[[{}]]", kind));
            out_.quoted("name", name);
            write_address(node, domain, printable(name));
            Nris nris = fitted(node.nris, pool, printable(name));
            if (std::erase_if(nris, [&](std::uint16_t nri) { return taken.contains(nri); }) != 0) {
                out_.check("NRIs of {} that an earlier node has too are left out, as that one got them",
                           printable(name));
            }
            taken.insert(nris.begin(), nris.end());
            if (!nris.empty()) {
                out_.key("nri", nri_list(nris));
            }
            if (!node.allow_attach) {
                out_.key("allow_attach", false);
            }
            if (node.allow_emergency) {
                out_.key("allow_emergency", true);
            }
        }
    }

    Output& out_;
    const Model& model_;
    std::vector<PlannedLink> links_;
    bool ansi_ = false;
    std::set<std::string> names_;
};

}  // namespace

void write_core(Output& out, const Model& model) {
    CoreWriter(out, model).write();
}

}  // namespace hnbgw::config::osmo
