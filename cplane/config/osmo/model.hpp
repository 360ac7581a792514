#pragma once

#include <map>
#include <set>

#include "cplane/config/osmo/vty.hpp"
#include "cplane/sctp/transport.hpp"

/// What an osmo-hnbgw configuration says. The initial values are that program's defaults.
namespace hnbgw::config::osmo {

using Nris = std::set<std::uint16_t>;

/// A number, and the line to which it is owed if it is no default.
struct Given {
    std::uint32_t value = 0;
    Line* line = nullptr;
};

struct Asp {
    Line* line = nullptr;
    std::string name;
    sctp::Endpoint remote;
    sctp::Endpoint local;
    std::string_view role;  ///< Empty if not given
    bool server = false;
    bool tcp = false;
    bool shut_down = false;
    bool blocked = false;
    std::optional<std::uint32_t> identifier;
};

struct ApplicationServer {
    Line* line = nullptr;
    std::string name;
    std::vector<std::string> asps;
    std::uint32_t routing_context = 0;  ///< With 0, one is asked for
    std::optional<std::uint32_t> key_point_code;
    bool narrow_key = false;  ///< The routing key has a service or subsystem too
    std::string_view traffic_mode;
};

struct Listener {
    Line* line = nullptr;
    sctp::Endpoint local;
    bool takes_anybody = false;
};

struct StaticRoute {
    Line* line = nullptr;
    std::uint32_t point_code = 0;
    std::uint32_t mask = 0;
    std::string server;
    unsigned priority = 5;  ///< The lower goes first
};

struct Title {
    Line* line = nullptr;
    std::string digits;
    unsigned indicator = 0;
    unsigned translation_type = 0;
    unsigned numbering_plan = 0;
    unsigned nature = 0;
};

struct SccpAddress {
    Line* line = nullptr;
    std::optional<std::uint32_t> point_code;
    std::optional<Title> title;
    Line* route_on_title = nullptr;
};

/// One `cs7 instance`.
struct Instance {
    std::vector<Line*> lines;  ///< A file may open it more than once
    std::uint32_t point_code = 23 << 3 | 5;
    std::vector<unsigned> point_code_format{3, 8, 3};
    unsigned network_indicator = 0;
    std::vector<Asp> asps;
    std::vector<ApplicationServer> servers;
    std::vector<Listener> listeners;
    std::vector<StaticRoute> routes;
    std::map<std::string, SccpAddress> address_book;
    /// What the gateway sets once for all links, by osmo-hnbgw's name for it.
    std::map<std::string, std::vector<Given>, std::less<>> shared;
};

struct Node {
    Line* line = nullptr;  ///< Null if the file does not mention the node
    unsigned number = 0;
    Line* name = nullptr;
    Line* remote_address = nullptr;
    unsigned instance = 0;
    SccpAddress address;
    Nris nris;
    bool allow_attach = true;
    bool allow_emergency = false;
};

struct Pool {
    unsigned nri_bits = 10;
    Nris null_nris;
    std::vector<Node> nodes;
};

struct Hnb {
    Line* line = nullptr;
    Plmn plmn;
    unsigned lac = 0;
    unsigned rac = 0;
    unsigned sac = 0;
    unsigned cell = 0;
};

/// In seconds.
struct HnbgwTimers {
    PerDomain<Given> rab_assignment{{10}, {10}};  ///< X1002
    Given reset{5};                               ///< T4
    Given paging{15};                             ///< T3113
    Given context{15};                            ///< X31
};

struct Model {
    bool has_hnbgw = false;
    std::optional<Plmn> plmn;
    unsigned rnc_id = 23;
    SocketAddress iuh{{}, 29169};
    bool allow_tmsi = true;
    bool closed = false;
    std::map<std::string, Hnb> hnbs;
    HnbgwTimers timers;
    std::optional<Given> max_payload;  ///< Later `sccp max-optional-data`
    std::optional<std::string_view> log_level;
    std::vector<IpAddress> media_servers;    ///< osmo-mgw and osmo-upf
    std::vector<IpAddress> media_clients;    ///< Where osmo-hnbgw talks to them from
    std::map<unsigned, Instance> instances;  ///< Those with a core node
    PerDomain<Pool> pools;
};

void read_instance(Line& line, Instance& instance);
[[nodiscard]] Model read_model(Line& root);

}  // namespace hnbgw::config::osmo
