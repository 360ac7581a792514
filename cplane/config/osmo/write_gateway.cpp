#include <algorithm>

#include "cplane/config/osmo/output.hpp"

namespace hnbgw::config::osmo {
namespace {

void write_access(Output& out, const Model& model) {
    out.section("[access]");
    if (model.closed && model.hnbs.empty()) {
        out.check("hnb-policy is closed and there is no hnb, so every cell is refused");
    }
    out.quoted("cells", model.closed ? "listed" : "any");
    for (const auto& [name, hnb] : model.hnbs) {
        if (!model.closed) {
            hnb.line->omitted = "under hnb-policy accept-all it is no condition, and every cell is admitted";
            continue;
        }
        out.section("[[access.cell]]");
        out.key("cell_identity", hnb.cell);
        out.quoted("plmn", hnb.plmn);
        out.key("lac", hnb.lac);
        out.key("rac", hnb.rac);
        out.key("sac", hnb.sac);
    }
}

bool reaches_other_hosts(const IpAddress& address) {
    static const std::vector<IpPrefix> confined{*IpPrefix::parse("127.0.0.0/8"), *IpPrefix::parse("::1"),
                                                *IpPrefix::parse("169.254.0.0/16"),
                                                *IpPrefix::parse("fe80::/10")};
    return address.is_unicast() &&
           std::none_of(confined.begin(), confined.end(),
                        [&](const IpPrefix& prefix) { return prefix.contains(address); });
}

/// An address, and what speaks for it.
using Guess = std::pair<IpAddress, std::string>;

/// Those of the core's links, local or remote.
std::vector<IpAddress> link_addresses(const Model& model, sctp::Endpoint Asp::*end) {
    std::vector<IpAddress> addresses;
    for (const auto& [number, instance] : model.instances) {
        for (const Asp& asp : instance.asps) {
            std::copy_if((asp.*end).addresses.begin(), (asp.*end).addresses.end(),
                         std::back_inserter(addresses), reaches_other_hosts);
        }
    }
    return addresses;
}

/// For a file whose Iuh listens everywhere. The best come first.
std::vector<Guess> guess_addresses(const Model& model, const std::vector<IpPrefix>& host) {
    std::vector<Guess> guesses;
    for (const IpAddress& server : model.media_servers) {
        if (std::any_of(host.begin(), host.end(),
                        [&](const IpPrefix& own) { return own.address == server; })) {
            guesses.emplace_back(server, "where osmo-mgw or osmo-upf was on this host");
        }
    }
    for (const IpAddress& address : link_addresses(model, &Asp::local)) {
        guesses.emplace_back(address, "the local-ip of an asp");
    }
    for (const IpAddress& address : model.media_clients) {
        guesses.emplace_back(address, "the local address towards osmo-mgw or osmo-upf");
    }
    std::vector<IpAddress> peers = link_addresses(model, &Asp::remote);
    peers.insert(peers.end(), model.media_servers.begin(), model.media_servers.end());
    for (const IpAddress& peer : peers) {
        for (const IpPrefix& own : host) {
            if (own.contains(peer)) {
                guesses.emplace_back(own.address,
                                     fmt::format("this host's address in the network of {}", peer));
            }
        }
    }
    for (const IpPrefix& own : host) {
        guesses.emplace_back(own.address, "this host's first address");
    }
    std::erase_if(guesses, [&](const Guess& guess) {
        return !reaches_other_hosts(guess.first) || (model.iuh.address.is_v4() && !guess.first.is_v4());
    });
    return guesses;
}

void write_port(Output& out, const Guess& guess, std::string_view faces, std::string_view who) {
    out.section("[[userplane.port]]");
    out.quoted("driver", "socket");
    if (!faces.empty()) {
        out.quoted("faces", faces);
    }
    out.check("{} must reach {} for voice and data; it is {}", who, guess.first, guess.second);
    out.key("addresses", fmt::format("[\"{}\"]", guess.first));
}

}  // namespace

void write_gateway(Output& out, const Model& model) {
    out.section("[gateway]");
    if (!model.has_hnbgw) {
        out.check("the file has no 'hnbgw' node, so it may be another program's");
    }
    if (model.plmn) {
        out.quoted("plmn", *model.plmn);
    } else if (!model.hnbs.empty()) {
        out.check("the file names no plmn; {} is that of an hnb", model.hnbs.begin()->second.plmn);
        out.quoted("plmn", model.hnbs.begin()->second.plmn);
    } else {
        out.check("the file names no plmn; 001-01 is the test network");
        out.quoted("plmn", "001-01");
    }
    out.key("rnc_id", model.rnc_id);
    out.section("[iuh]");
    out.quoted("listen", model.iuh);
    if (!model.allow_tmsi) {
        out.key("allow_tmsi", false);
    }
    out.key("unregistered_ues", true);
    out.key("lenient", true);
    write_access(out, model);
    if (model.log_level) {
        out.section("[log]");
        out.quoted("level", *model.log_level);
    }
}

void write_timers(Output& out, const Model& model) {
    const HnbgwTimers& timers = model.timers;
    out.section("[timers]");
    if (const auto& [cs, ps] = timers.rab_assignment; cs.line != nullptr || ps.line != nullptr) {
        if (cs.value != ps.value) {
            out.check("X1002 is {} s for voice and {} s for data; the longer now holds for both", cs.value,
                      ps.value);
        }
        out.seconds("rab_assignment", std::max(cs.value, ps.value));
    }
    for (const auto& [name, timer] : {std::pair{"reset_repeat", timers.reset},
                                      {"pager_memory", timers.paging},
                                      {"release", timers.context}}) {
        if (timer.line != nullptr) {
            out.seconds(name, timer.value);
        }
    }
}

void write_userplane(Output& out, const Model& model, const std::vector<IpPrefix>& host) {
    if (model.iuh.address.is_unicast()) {
        const Guess iuh{model.iuh.address, "the address of Iuh"};
        const std::vector<IpAddress> towards_core = link_addresses(model, &Asp::local);
        if (towards_core.empty() || std::count(towards_core.begin(), towards_core.end(), iuh.first) != 0) {
            write_port(out, iuh, "", "cells and the core");
        } else {
            write_port(out, iuh, "cells", "cells");
            write_port(out, {towards_core.front(), "the local-ip of an asp"}, "core", "the core");
        }
    } else if (const std::vector<Guess> guesses = guess_addresses(model, host); !guesses.empty()) {
        write_port(out, guesses.front(), "", "cells and the core");
    } else {
        out.section("[[userplane.port]]");
        out.quoted("driver", "socket");
        out.check(
            "no address for voice and data was found; 127.0.0.10 serves only cells and a core on this host");
        out.key("addresses", R"(["127.0.0.10/8"])");
    }
}

}  // namespace hnbgw::config::osmo
