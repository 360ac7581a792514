#include "cplane/ss7/m3ua_codec.hpp"
#include "cplane/ss7/stack.hpp"
#include "tests/fuzz/harness/target.hpp"
#include "tests/fuzz/links/damaged_store.hpp"
#include "tests/fuzz/links/sccp_user.hpp"

namespace hnbgw::fuzz {
namespace {

namespace m3ua = ss7::m3ua;

enum class LinkStep : std::uint8_t { message, raw_message, up_or_down, restart, from_user, wait, count };
constexpr std::size_t m3ua_length_at = 4;  // RFC 4666 3.1
constexpr std::size_t m3ua_header_size = 8;

/// Three peers, told apart by their port. The gateway has a routing context for the second only, and waits
/// for the third. The script's first octet also chooses the role and the traffic mode.
class Stps final : public sctp::BoundlessTransport {
public:
    static constexpr std::uint16_t accepted = 2;

    explicit Stps(std::uint8_t choices) : settings(settings_from(choices)) {
        const auto role = static_cast<ss7::Role>((choices >> 4U) % 5);
        settings.links = {
            {.remote = {.port = 0}},
            {.remote = {.port = 1}, .routing_context = 9, .role = role, .routes = {peer_point_code}},
            {.remote = {{IpAddress()}, accepted}, .accept = true, .role = role, .routes = {peer_point_code}}};
        if ((choices & 8U) != 0) {
            settings.traffic_mode = ss7::TrafficMode::loadshare;
        }
    }

    void play(LinkStep step, Input& script) {
        Stp& stp = stps_.at(script.below(stps_.size()));
        Bytes message = step == LinkStep::message || step == LinkStep::raw_message ? script.piece() : Bytes();
        if (step == LinkStep::message && message.size() >= m3ua_header_size) {
            message[m3ua_length_at + 2] = message.size() >> 8U;
            message[m3ua_length_at + 3] = message.size();
        }
        if (stp.handler == nullptr && &stp == &stps_[accepted]) {
            stp = {listener_, sctp::AssociationId(++associations_)};
        }
        if (stp.handler == nullptr) {
            return;
        }
        if (!std::exchange(stp.is_up, true)) {
            stp.handler->on_up(stp.association, {.port = accepted});
        } else if (step == LinkStep::up_or_down) {
            std::exchange(stp.handler, nullptr)->on_down(stp.association, "lost");
        } else if (step == LinkStep::restart) {
            stp.handler->on_restart(stp.association, {});
        } else {
            stp.handler->on_message(stp.association, sctp::ppid::m3ua, message);
        }
    }

    [[nodiscard]] std::string_view name() const override { return "fuzz"; }
    Result<> listen(const sctp::Endpoint& /*local*/, const sctp::Limits& /*limits*/,
                    sctp::Handler& handler) override {
        require(std::exchange(listener_, &handler) == nullptr, "one local end is listened on once");
        return {};
    }
    Result<sctp::AssociationId> connect(const sctp::Endpoint& /*local*/, const sctp::Endpoint& remote,
                                        const sctp::Limits& /*limits*/, sctp::Handler& handler) override {
        require(stps_.at(remote.port).handler == nullptr || is_damaged,
                "a link has one association at a time");
        stps_.at(remote.port) = {&handler, sctp::AssociationId(++associations_)};
        return stps_.at(remote.port).association;
    }
    void send(sctp::AssociationId /*association*/, std::uint32_t ppid, std::uint16_t stream,
              ByteView sent) override {
        const auto message = m3ua::decode(sent);
        require(message && ppid == sctp::ppid::m3ua, "what is sent is M3UA", to_hex(sent));
        require((stream != 0) == (message->type == m3ua::Type::data), "only data leaves stream 0",
                to_hex(sent));
        if (message->type == m3ua::Type::data && !is_damaged) {
            const auto transfer = m3ua::read_transfer(
                message->parameters.find(m3ua::Tag::protocol_data).value(), settings.variant);
            require(transfer && (transfer->origin == own_point_code ||
                                 transfer->origin == settings.point_code_in(Domain::ps)),
                    "data is from our point code", to_hex(sent));
            require_sccp(transfer->data, settings.variant);
        }
    }
    void set_reading(sctp::AssociationId /*association*/, bool /*reading*/) override {}
    void close(sctp::AssociationId association) override {
        for (Stp& stp : stps_) {
            stp.handler = stp.association == association ? nullptr : stp.handler;
        }
    }

    /// For a successor, once the stack is gone.
    void forget_listener() { listener_ = nullptr; }
    bool claim(sctp::AssociationId association, const sctp::Limits& /*limits*/,
               sctp::Handler& handler) override {
        for (Stp& stp : stps_) {
            if (stp.association == association && &stp != &stps_[accepted]) {
                stp.handler = &handler;
            }
        }
        return exists(association);
    }
    [[nodiscard]] bool exists(sctp::AssociationId /*association*/) const override { return true; }

    ss7::Settings settings;
    bool is_damaged = false;  ///< The stack has taken over records that were tampered with

private:
    struct Stp {
        sctp::Handler* handler = nullptr;
        sctp::AssociationId association;
        bool is_up = false;
    };

    std::array<Stp, 3> stps_;
    sctp::Handler* listener_ = nullptr;
    std::uint64_t associations_ = 0;
};

void play_step(Input& script, Timers& timers, Stps& stps, CheckingUser& user) {
    const auto step = script.choice<LinkStep>();
    if (step == LinkStep::from_user) {
        user.act(script);
    } else if (step == LinkStep::wait) {
        timers.advance(script.octet() * 250ms);
    } else {
        stps.play(step, script);
    }
}

void play_predecessor(Input& script, Timers& timers, Stps& stps, checkpoint::Store& store,
                      std::uint8_t choices) {
    ss7::Stack stack(timers, stps, stps.settings, &store);
    require(stack.restore().has_value(), "an empty store is restored");
    stack.sccp().set_peers(peers_from(choices));
    CheckingUser user(stack.sccp());
    for (unsigned steps = script.octet(); steps > 0 && !script.empty(); --steps) {
        play_step(script, timers, stps, user);
    }
    stack.save();
    store.commit();
    stps.forget_listener();
}

/// With a store, a predecessor plays the first steps, and then the script damages its records.
void check_m3ua(ByteView input, DamagedStore* store) {
    Timers timers;
    Input script(input);
    const std::uint8_t choices = script.octet();
    Stps stps(choices);
    if (store != nullptr) {
        play_predecessor(script, timers, stps, store->get(), choices);
        stps.is_damaged = store->reopen(script, checkpoint::Kind::m3ua_link, checkpoint::Kind::sccp_unitdata);
    }
    ss7::Stack stack(timers, stps, stps.settings, store != nullptr ? &store->get() : nullptr);
    if (!stack.restore()) {
        return require(stps.is_damaged, "what is sound is restored");
    }
    stack.sccp().set_peers(peers_from(choices));
    timers.advance(1ms);  // Releases the restored connections, of which the user knows nothing.
    CheckingUser user(stack.sccp());
    while (!script.empty()) {
        play_step(script, timers, stps, user);
        stack.save();
    }
    user.release_all();
    stack.stop();
    timers.advance(2min);
    // A damaged deadline may lie far ahead.
    require(stack.connection_count() == 0 || stps.is_damaged, "released connections are forgotten");
}

std::vector<Bytes> m3ua_samples(Ss7Variant variant) {
    using m3ua::Builder;
    using m3ua::Tag;
    using m3ua::Type;
    std::vector<Bytes> samples{
        Builder().add_number(Tag::error_code, 0x19).message(Type::error),
        Builder().add_number(Tag::status, m3ua::status::as_inactive).message(Type::notify),
        Builder().add_number(Tag::heartbeat_data, 1).message(Type::heartbeat),
        encode(Type::heartbeat_ack),
        encode(Type::asp_down_ack),
        encode(Type::asp_inactive_ack),
        encode(Type::asp_up),
        encode(Type::asp_down),
        Builder().add_number(Tag::traffic_mode, m3ua::mode::override).message(Type::asp_active),
        Builder()
            .add(Tag::routing_key, Builder()
                                       .add_number(Tag::local_key_id, 1)
                                       .add_number(Tag::destination_point_code, peer_point_code.value)
                                       .octets())
            .message(Type::register_request)};
    for (const Type type : {Type::asp_active, Type::asp_inactive, Type::deregister_request}) {
        samples.push_back(Builder().add_numbers(Tag::routing_context, {1, 9}).message(type));
    }
    for (const Type type :
         {Type::destination_unavailable, Type::destination_available, Type::congestion,
          Type::user_part_unavailable, Type::destination_restricted, Type::destination_audit}) {
        samples.push_back(
            Builder().add_number(Tag::affected_point_code, peer_point_code.value).message(type));
    }
    for (const Bytes& sccp : sccp_samples(variant)) {
        samples.push_back(Builder()
                              .add_number(Tag::routing_context, 9)
                              .add_transfer({peer_point_code, own_point_code, 0, sccp}, 0)
                              .message(Type::data));
    }
    return samples;
}

std::vector<Bytes> m3ua_seeds() {
    using m3ua::Tag;
    m3ua::Builder result;
    result.add_number(Tag::local_key_id, 1)
        .add_number(Tag::registration_status, 0)
        .add_number(Tag::routing_context, 9);
    const Bytes registered =
        m3ua::Builder().add(Tag::registration_result, result.octets()).message(m3ua::Type::register_response);
    std::vector<Bytes> seeds;
    const std::vector<Bytes> as_stp{encode(m3ua::Type::asp_up_ack), registered,
                                    encode(m3ua::Type::asp_active_ack)};
    const std::vector<Bytes> as_asp{encode(m3ua::Type::asp_up), encode(m3ua::Type::asp_active)};
    for (const std::uint8_t choices : {0x00, 0x2a, 0x4f}) {
        for (const Bytes& sample : m3ua_samples(settings_from(choices).variant)) {
            const std::uint8_t stp = seeds.size() % 3;
            Bytes& seed = seeds.emplace_back(
                Bytes{choices, step_of(LinkStep::up_or_down), stp, step_of(LinkStep::from_user), 1, 0, 9});
            for (const Bytes& message : stp == Stps::accepted ? as_asp : as_stp) {
                append_step(seed, {step_of(LinkStep::message), stp}, message);
            }
            append_step(seed, {step_of(LinkStep::message), stp}, sample);
        }
    }
    return seeds;
}

/// Each of those is played in full, then an octet of a record is changed, and then it is played again.
std::vector<Bytes> m3ua_record_seeds() {
    std::vector<Bytes> seeds;
    for (const Bytes& plain : m3ua_seeds()) {
        const auto count = static_cast<std::uint8_t>(seeds.size());
        const std::uint8_t steps = count % 3 == Stps::accepted ? 5 : 6;
        Bytes& seed = seeds.emplace_back(plain);
        seed.insert(seed.begin() + 1, steps);
        seed.insert(seed.end(), {1, count, 0, count, 1, 1, 1});
        seed.insert(seed.end(), plain.begin() + 1, plain.end());
    }
    return seeds;
}

const Registration m3ua_target({.name = "m3ua",
                                .run = [](ByteView input) { check_m3ua(input, nullptr); },
                                .seeds = m3ua_seeds,
                                .words = script_words,
                                .short_runs = 2000});
const Registration m3ua_records_target({.name = "checkpoint/ss7",
                                        .run =
                                            [](ByteView input) {
                                                DamagedStore store;
                                                check_m3ua(input, &store);
                                            },
                                        .seeds = m3ua_record_seeds,
                                        .words = script_words,
                                        .short_runs = 300});

}  // namespace
}  // namespace hnbgw::fuzz
