#include "tests/cplane/signalling/world.hpp"

namespace hnbgw::rig {
namespace {

Settings tuned(Settings settings, const Tuning& tuning) {
    log::set_level(log::Level::error);
    if (tuning) {
        tuning(settings);
    }
    return settings;
}

void append(std::string& list, std::string_view item) {
    list += list.empty() ? "" : ", ";
    list += item;
}

template <typename Rabs>
void append_rabs(std::string& list, std::string_view verb, const Rabs& rabs) {
    for (const auto& rab : rabs) {
        append(list, fmt::format("{} {}", verb, rab.id));
    }
}

std::string ranap_words(ByteView pdu) {
    const ranap::Message message = decode_ranap(pdu);
    std::string words;
    if (const auto* request = std::get_if<ranap::RabAssignmentRequest>(&message)) {
        append_rabs(words, "set up", request->setup);
        append_rabs(words, "release", request->release);
    } else if (const auto* response = std::get_if<ranap::RabAssignmentResponse>(&message)) {
        append_rabs(words, "accepted", response->accepted);
        append_rabs(words, "released", response->released);
        append_rabs(words, "queued", response->queued);
        append_rabs(words, "failed", response->failed);
        append_rabs(words, "kept", response->release_failed);
    }
    return words.empty() ? std::string(name_of(message)) : words;
}

template <typename Message>
std::string iuh_words(const Message& message) {
    return std::visit(
        [&](const auto& any) -> std::string {
            if constexpr (
                requires { any.ranap; } && !requires { any.cause; }) {
                return ranap_words(any.ranap);
            } else if constexpr (requires { describe(any.cause); }) {
                return fmt::format("{}({})", name_of(message), describe(any.cause));
            } else {
                return std::string(name_of(message));
            }
        },
        message);
}

}  // namespace

World::World(const Tuning& tuning, Core core) : Rig(tuned(default_settings(), tuning), core) {}

World::~World() {
    EXPECT_EQ(inconsistency(), "");
}

void World::reconfigure(const Tuning& tuning) {
    gateway.reconfigure(tuned(state().settings, tuning));
    settle();
}

std::string World::try_register(unsigned number, const hnbap::HnbRegisterRequest& request) {
    const Peer newcomer = associate(number);
    newcomer.send(request);
    return heard(newcomer);
}

std::optional<CoreConnection> World::try_connect(const Peer& cell, const rua::Connect& connect) {
    const ss7::ConnectionRef before = sccp.newest;
    cell.send(connect);
    return sccp.newest == before ? std::nullopt : std::optional(CoreConnection(*this, sccp.newest));
}

void World::set_link(bool up) {
    sccp.link_up = up;
    sccp.user->on_reachability_changed();
}

void World::set_reachable(PointCode node, bool reachable) {
    if (reachable) {
        sccp.unreachable.erase(node);
    } else {
        sccp.unreachable.insert(node);
    }
    sccp.user->on_reachability_changed();
}

std::string World::heard_by_nodes() {
    std::string list;
    for (const FakeSccp::Unitdata& sent : std::exchange(sccp.unitdata, {})) {
        const std::string node = sent.to == msc ? "msc" : sent.to == sgsn ? "sgsn" : describe(sent.to);
        append(list, node + " " + ranap_words(sent.pdu));
    }
    return list;
}

Warnings::Warnings(std::string cell)
    : follower_(std::move(cell), std::nullopt, [this](const log::Line& line) {
          lines_ += line.level == log::Level::warning ? line.message + "\n" : "";
      }) {}

std::string heard(const Peer& cell) {
    std::string list;
    for (const FakeTransport::Sent& sent : std::exchange(cell.link().sent, {})) {
        append(list, sent.ppid == sctp::ppid::hnbap ? iuh_words(hnbap::decode(sent.pdu).message.value())
                                                    : iuh_words(rua::decode(sent.pdu).message.value()));
    }
    return list;
}

std::string heard(const CoreConnection& core) {
    std::string list;
    while (!core.quiet()) {
        append(list, ranap_words(core.next_pdu()));
    }
    if (!core.open()) {
        append(list, "released");
    }
    return list;
}

Bytes octets(std::string_view hex) {
    return from_hex(hex).value();
}

IpPrefix prefix(std::string_view text) {
    return IpPrefix::parse(text).value();
}

hnbap::UeRegisterRequest ue_request(unsigned number) {
    return {hnbap::UeIdentity::of(imsi(number))};
}

rua::Connect connect_request(ContextId context, Domain domain, std::string_view nas) {
    return {.domain = domain,
            .context = context,
            .ranap = ranap::encode(initial_ue_message(domain, IuSigConId(0x4242), octets(nas)))};
}

rua::ConnectionlessTransfer connectionless(const ranap::Message& message) {
    return {ranap::encode(message)};
}

}  // namespace hnbgw::rig
