#include <algorithm>

#include "cplane/config/osmo/model.hpp"
#include "cplane/config/text_file.hpp"
#include "cplane/config/types.hpp"
#include "shared/text.hpp"

namespace hnbgw::config::osmo {
namespace {

Node& node_numbered(Pool& pool, unsigned number, Line& line) {
    for (Node& node : pool.nodes) {
        if (node.number == number) {
            return node;
        }
    }
    return pool.nodes.emplace_back(Node{&line, number});
}

/// Takes "PREFIX add FIRST [LAST]" and "PREFIX del FIRST [LAST]".
void edit_nris(Line& line, const std::string& prefix, Nris& nris) {
    const bool adds = line.take(prefix + " add");
    if (!adds && !line.take(prefix + " del")) {
        return;
    }
    const std::uint32_t first = line.number(0, 0, 32767);
    const std::uint32_t last = line.number(line.arguments.size() - 1, first, 32767);
    for (std::uint32_t nri = first; nri <= last; ++nri) {
        if (adds) {
            nris.insert(nri);
        } else {
            nris.erase(nri);
        }
    }
}

void read_node(Line& line, Pool& pool) {
    Node& node = node_numbered(pool, line.number(0, 0, 1000), line);
    for (Line& child : line.children) {
        if (child.take("name")) {
            node.name = &child;
        } else if (child.take("remote-addr")) {
            node.remote_address = &child;
        } else if (child.take("allow-attach") || child.take("no allow-attach")) {
            node.allow_attach = child.take("allow-attach");
        } else if (child.take("allow-emergency") || child.take("no allow-emergency")) {
            node.allow_emergency = child.take("allow-emergency");
        } else {
            edit_nris(child, "nri", node.nris);
        }
    }
}

void read_pool(Line& line, Pool& pool) {
    for (Line& child : line.children) {
        if (child.take("nri bitlen")) {
            pool.nri_bits = child.number(0, 1, 15);
        } else if (child.take("remote-addr")) {  // From before there were pools
            node_numbered(pool, 0, child).remote_address = &child;
        } else {
            edit_nris(child, "nri null", pool.null_nris);
        }
    }
}

void read_iuh(Line& line, Model& model) {
    for (Line& child : line.children) {
        if (child.take("local-ip") || child.take("bind")) {
            model.iuh.address = or_refuse(child.argument(0), IpAddress::parse(child.arguments[0]));
        } else if (child.take("local-port")) {
            model.iuh.port = child.number(0, 1, UINT16_MAX);
        } else if (child.take("hnbap-allow-tmsi")) {
            model.allow_tmsi = child.number(0, 0, 1) == 1;
        }
    }
}

/// Leading zeros may be left out, but for the one that makes an MNC three digits long.
Result<Plmn> plmn_of(std::string_view mcc, std::string_view mnc) {
    return Plmn::parse(fmt::format("{:0>3}-{:0>2}", mcc, mnc));
}

/// MCC-MNC-Llac-Rrac-Ssac-Ccell. Gives it with a name that is the same for each spelling.
std::pair<std::string, Hnb> read_hnb(Line& line) {
    const auto parts = split(line.arguments[0], "-");
    const auto refuse = [&] {
        line.place.refuse("'{}' is not like 001-01-L2342-R0-S55-C1", printable(line.arguments[0]));
    };
    if (parts.size() != 6) {
        refuse();
    }
    const auto part = [&](std::size_t at, char letter, std::uint32_t most) {
        const auto number =
            parts[at].starts_with(letter) ? parse_number(parts[at].substr(1), most) : std::nullopt;
        if (!number) {
            refuse();
        }
        return number.value_or(0);
    };
    const Hnb hnb{&line,
                  or_refuse(line.argument(0), plmn_of(parts[0], parts[1])),
                  part(2, 'L', UINT16_MAX),
                  part(3, 'R', UINT8_MAX),
                  part(4, 'S', UINT16_MAX),
                  part(5, 'C', 0xfffffff)};
    return {fmt::format("{} {:5} {:9} {:3} {:5}", hnb.plmn, hnb.lac, hnb.cell, hnb.rac, hnb.sac), hnb};
}

/// timer GROUP NAME SECONDS. A name is T or nothing, or X, and a number.
void read_timer(Line& line, HnbgwTimers& timers) {
    const std::string_view group = line.choice(0, {"hnbgw", "ps", "mgw", "pfcp"});
    const std::string name = lower_case(line.arguments[1]);
    const bool x = name.starts_with('x');
    const auto number =
        parse_number(std::string_view(name).substr(x || name.starts_with('t') ? 1 : 0), INT32_MAX);
    const auto find = [&](HnbgwTimers& among) -> Given* {
        if (x && number == 1002 && group != "pfcp") {
            return group == "mgw" ? &among.rab_assignment.cs : &among.rab_assignment.ps;
        }
        if (group == "mgw" || group == "pfcp") {
            return nullptr;
        }
        if (x) {
            return number == 31 ? &among.context : nullptr;
        }
        if (number == 4) {
            return &among.reset;
        }
        return number == 3113 ? &among.paging : nullptr;
    };
    Given* timer = find(timers);
    if (timer == nullptr) {
        line.omitted = "no timer has this meaning; see [timers]";
    } else if (std::string_view("default").starts_with(line.arguments[2])) {
        HnbgwTimers defaults;
        *timer = *find(defaults);
    } else if (const std::uint32_t seconds = line.number(2, 0, UINT32_MAX);
               seconds == 0 || seconds > 86'400) {
        line.omitted = "every timer runs, for at most a day";
    } else {
        *timer = {seconds, &line};
    }
}

/// These lines are left out, but they tell where media went.
void note_media_addresses(const Line& line, Model& model) {
    for (const Line& child : line.children) {
        if (child.command == nullptr || child.arguments.empty()) {
            continue;
        }
        if (const auto address = IpAddress::parse(child.arguments[0])) {
            const bool remote = child.command->keywords.find("remote") != std::string_view::npos;
            (remote ? model.media_servers : model.media_clients).push_back(*address);
        }
    }
}

void read_hnbgw(Line& line, Model& model) {
    model.has_hnbgw = true;
    for (Line& child : line.children) {
        if (child.take("plmn")) {
            model.plmn = or_refuse(child.argument(0), plmn_of(child.arguments[0], child.arguments[1]));
        } else if (child.take("rnc-id")) {
            model.rnc_id = child.number(0, 0, UINT16_MAX);
        } else if (child.take("hnb-policy")) {
            model.closed = child.choice(0, {"accept-all", "closed"}) == "closed";
        } else if (child.take("hnb")) {
            model.hnbs.insert(read_hnb(child));
        } else if (child.take("no hnb")) {
            model.hnbs.erase(read_hnb(child).first);
        } else if (child.take("iuh")) {
            read_iuh(child, model);
        } else if (child.take("iucs") || child.take("iups")) {
            read_pool(child, child.take("iucs") ? model.pools.cs : model.pools.ps);
        } else if (child.take("sccp cr max-payload-len")) {
            model.max_payload = {child.number(0, 0, 999'999), &child};
        } else if (child.take("timer")) {
            read_timer(child, model.timers);
        } else {
            note_media_addresses(child, model);
        }
    }
}

void read_log(Line& line, Model& model) {
    for (Line& child : line.children) {
        if (child.take("logging level set-all") || child.take("logging level force-all")) {
            const std::string_view level = child.choice(0, {"debug", "info", "notice", "error", "fatal"});
            model.log_level = level == "notice" ? "info" : level;
            model.log_level = level == "fatal" ? "error" : model.log_level;
        }
    }
}

/// Without `remote-addr`, a node has the address of this name if there is one, and is else in instance 0.
void find_address(Node& node, Domain domain, Model& model) {
    const std::string fallback = domain == Domain::cs ? "addr-dyn-msc-default" : "addr-dyn-sgsn-default";
    const std::string& name = node.remote_address != nullptr ? node.remote_address->arguments[0] : fallback;
    for (auto& [number, instance] : model.instances) {
        if (const auto found = instance.address_book.find(name); found != instance.address_book.end()) {
            node.instance = number;
            node.address = found->second;
            node.address.line->omitted = "";
            return;
        }
    }
    if (node.remote_address != nullptr) {
        node.remote_address->place.refuse("there is no sccp-address '{}'", printable(name));
    }
    model.instances.try_emplace(0);
}

void resolve_nodes(Model& model) {
    for (const auto& [number, instance] : model.instances) {
        for (const auto& [name, address] : instance.address_book) {
            address.line->omitted = "no MSC or SGSN has this address";
        }
    }
    std::set<unsigned> used;
    for (const Domain domain : all_domains) {
        Pool& pool = model.pools[domain];
        if (pool.nodes.empty()) {
            pool.nodes.emplace_back();
        }
        for (Node& node : pool.nodes) {
            find_address(node, domain, model);
            used.insert(node.instance);
        }
    }
    std::erase_if(model.instances, [&](const auto& entry) {
        for (Line* line : entry.second.lines) {
            line->omitted = used.contains(entry.first) ? "" : "no MSC or SGSN uses this instance";
        }
        return !used.contains(entry.first);
    });
}

}  // namespace

Model read_model(Line& root) {
    Model model;
    for (Line& line : root.children) {
        if (line.take("hnbgw")) {
            read_hnbgw(line, model);
        } else if (line.take("cs7 instance")) {
            read_instance(line, model.instances[line.number(0, 0, 15)]);
        } else if (line.take("msc") || line.take("sgsn")) {
            read_node(line, line.take("msc") ? model.pools.cs : model.pools.ps);
        } else if (line.take("log stderr")) {
            read_log(line, model);
        }
    }
    if (!model.has_hnbgw && model.instances.empty() && model.pools.cs.nodes.empty() &&
        model.pools.ps.nodes.empty()) {
        root.place.refuse("this is no osmo-hnbgw configuration: it has neither 'hnbgw' nor 'cs7 instance'");
    }
    resolve_nodes(model);
    return model;
}

}  // namespace hnbgw::config::osmo
