#include "cplane/config/keys.hpp"

#include <sys/un.h>

#include "cplane/config/types.hpp"

namespace hnbgw::config {
namespace {

constexpr std::uint16_t iuh_port = 29169;   // TS 25.467 7.1
constexpr std::uint16_t iurh_port = 25471;  // IANA: rna

Table bind_gateway(GatewaySettings& gateway) {
    Table table;
    table.required("plmn", gateway.plmn, parsed<Plmn>("\"MCC-MNC\""), "The network, such as \"001-01\"");
    table.required("rnc_id", gateway.rnc_id, identifier<RncId>(),
                   "The RNC that the core sees. Above 4095 it is an Extended RNC-ID");
    table.key("control_socket", gateway.control_socket, text(sizeof(sockaddr_un::sun_path) - 1),
              "Where `hnbgw-ctl` connects; for the system service /run/hnbgw/hnbgw.sock. Only the gateway's "
              "user and group may");
    table.key("keep_calls", gateway.keep_calls, boolean(),
              "Calls outlive a crash and `hnbgw-ctl restart`. It needs the kernel's SCTP");
    return table;
}

Table bind_iuh(IuhSettings& iuh) {
    const auto count = integer<std::uint32_t>(1, 7'000'000);
    const auto bytes = integer<std::uint32_t>(1024, 64 << 20);
    Table table;
    table.key("listen", iuh.listen, endpoint(iuh_port),
              "Where cells connect. Several addresses are multihoming");
    table.key("max_cells", iuh.max_cells, count, "Registered cells");
    table.key("max_unregistered", iuh.max_unregistered, count,
              "Associations without a registered cell. Beyond it, each new one displaces an older");
    table.key("max_ues", iuh.max_ues, count, "Registered UEs in all");
    table.key("max_ues_per_cell", iuh.max_ues_per_cell, count,
              "Registered UEs of one cell. The longest idle one makes room for a further one");
    table.key("messages_per_second", iuh.messages_per_second, count,
              "From each cell. A message counts once more for each full KiB");
    table.key("registrations_per_second", iuh.registrations_per_second, count,
              "Of cells. More are refused as overload");
    table.key("max_message_bytes", iuh.max_message_bytes, bytes, "A longer message is discarded");
    table.key("send_queue_bytes", iuh.send_queue_bytes, bytes, "A cell that leaves more unread is cut off");
    table.key("backoff", iuh.backoff, duration(1s, 30min),
              "Under overload, cells are told to wait between this and twice this");
    table.key("allow_tmsi", iuh.allow_tmsi, boolean(), "Register UEs under identities other than the IMSI");
    table.key("check_plmn", iuh.check_plmn, boolean(), "Refuse a cell of another PLMN");
    table.key("unregistered_ues", iuh.unregistered_ues, boolean(),
              "Serve UEs that a cell connects without UE Registration, under a Context-ID of its own");
    table.key("lenient", iuh.lenient, boolean(),
              "Take messages from cells that the specifications refuse, if their meaning is clear");
    return table;
}

Table bind_iurh(IurhSettings& iurh) {
    Table table;
    table.key("listen", iurh.listen, endpoint(iurh_port),
              "Relay RNA between cells here. They are offered the first address of their family");
    table.finish = [&iurh](const Value& value) {
        if (iurh.listen && !std::all_of(iurh.listen->addresses.begin(), iurh.listen->addresses.end(),
                                        std::mem_fn(&IpAddress::is_unicast))) {
            value.near("listen").refuse("cells are told this address, so it cannot be a wildcard");
        }
    };
    return table;
}

Table bind_paging(PagingSettings& paging) {
    Table table;
    table.key("last_cell_first", paging.last_cell_first, boolean(),
              "Page the cell where the UE is registered before the rest of the area");
    return table;
}

Table bind_bearers(BearerSettings& bearers) {
    const auto form = choice<AddressForm>({"keep", "raw", "nsap"});
    Table table;
    table.key(
        "cell_address_form", bearers.cell_address_form, form,
        "How cells are given the gateway's address: in the form that the core used, bare, or as an NSAP");
    table.key("core_address_form", bearers.core_address_form, form, "The same towards the core");
    table.key("nat", bearers.nat, boolean(),
              "Send to a cell's SCTP address when it signals one that is not its own");
    return table;
}

Table bind_relocation(RelocationSettings& relocation) {
    Table table;
    table.key(
        "on_tnl_update", relocation.on_tnl_update, tnl_update_mode(),
        "After TNL Update, downlink goes to both cells, or to the target only, or the relocation is over");
    table.key("private_messages", relocation.private_messages, boolean(),
              "Relay relocations that cells signal in HNBAP Private Message");
    table.key("end_ranap_locally", relocation.end_ranap_locally, boolean(),
              "Play the core for RANAP relocation between two of this gateway's cells");
    table.key(
        "emergency_priority", relocation.emergency_priority, integer<std::uint8_t>(0, 15),
        "The allocation priority that the core gives emergency RABs, which any cell takes in. 0 is none");
    return table;
}

Table bind_timers(TimerSettings& timers) {
    Table table;
    table.key("registration", timers.registration, duration(), "For a new association to register");
    table.key("reset_repeat", timers.reset_repeat, duration(),
              "Between RANAP Resets until one is acknowledged");
    table.key("rab_assignment", timers.rab_assignment, duration(), "For the cell's answer to RAB Assignment");
    table.key("rab_queuing", timers.rab_queuing, duration(),
              "For the answer on a RAB that the cell has queued");
    table.key("release", timers.release, duration(), "For the other side to finish an Iu release");
    table.key("relocation_guard", timers.relocation_guard, duration(), "From preparation to completion");
    table.key("uplink_linger", timers.uplink_linger, duration(0s),
              "Uplink from the endpoint just left is relayed this long");
    table.key("pager_memory", timers.pager_memory, duration(),
              "A paging response goes to the node that paged for this long");
    table.key("last_cell_paging", timers.last_cell_paging, duration(),
              "The last cell's head start in paging");
    table.key("core_outage", timers.core_outage, duration(),
              "Connections to a core node outlast a loss of the link for this long");
    table.key("overload_step", timers.overload_step, duration(),
              "After this, an overloaded core node gets back one step of its traffic");
    table.key(
        "membership_expiry", timers.membership_expiry, duration(),
        "A UE that a changed list shuts out is cut off after this. Without it, when its connections end");
    return table;
}

Table bind_log(log::Settings& log) {
    Table table;
    table.key("level", log.level, choice<log::Level>({log::level_names.begin(), log::level_names.end()}),
              "The least important lines that are written");
    table.key("format", log.format, choice<log::Format>({"text", "json"}), "JSON is one object a line");
    table.key("mask_imsi", log.mask_imsi, boolean(), "Show only the first five and last two digits of IMSIs");
    table.key("lines_per_second", log.lines_per_second, integer<unsigned>(0, 1'000'000),
              "Of each kind of line above debug. The rest are counted. 0 is no limit");
    return table;
}

Table bind_metrics(MetricsSettings& metrics) {
    Table table;
    table.key("enabled", metrics.enabled, boolean(), "Serve /metrics and /health");
    table.key("listen", metrics.listen, socket_address(MetricsSettings::default_port),
              "Without it, 127.0.0.1 is used if the port is free there");
    table.key("per_cell", metrics.per_cell, boolean(), "Add series for each cell");
    return table;
}

}  // namespace

Table bind_settings(Settings& settings) {
    Table file;
    file.section("gateway", bind_gateway(settings.gateway), "Who the gateway is.").required = true;
    file.section("iuh", bind_iuh(settings.iuh), "The link to cells, and its limits.");
    file.section("iurh", bind_iurh(settings.iurh), "Signalling between cells.");
    file.section("access", bind_access(settings.access), "Which cells and UEs are served.");
    add_core_sections(file, settings);
    file.section("sctp", bind_sctp(settings.sctp), "The transport of Iuh, Iurh and M3UA.");
    file.section("paging", bind_paging(settings.paging), "How the core's paging reaches cells.");
    file.section("bearers", bind_bearers(settings.bearers), "Addresses in RAB Assignment.");
    file.section("relocation", bind_relocation(settings.relocation), "Handover between cells.");
    file.section("timers", bind_timers(settings.timers), "The timers of the signalling procedures.");
    file.section("userplane", bind_userplane(settings.userplane), "The workers that relay packets.");
    file.section("log", bind_log(settings.log), "The log, which goes to standard error.");
    file.section("metrics", bind_metrics(settings.metrics),
                 "Prometheus metrics and a health check over HTTP.");
    file.finish = [&settings](const Value& value) {
        finish_core(value, settings);
        if (settings.userplane.ports.empty()) {
            value.near("userplane").refuse("the section [[userplane.port]] is missing");
        }
        if (settings.iurh.listen && settings.iurh.listen->port == settings.iuh.listen.port) {
            value.near("iurh").near("listen").refuse("Iuh has port {} already", settings.iuh.listen.port);
        }
    };
    return file;
}

}  // namespace hnbgw::config
