#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <sstream>

#include "asn1/per/value.hpp"
#include "tests/asn1/corpus/corpus.hpp"
#include "tests/asn1/raw_pdu.hpp"

namespace hnbgw::test::properties {
namespace {

using asn1::Protocol;
using asn1::per::Kind;
using asn1::per::Value;

/// Runs a RapidCheck property from a fixed seed.
template <typename Property>
void expect_always(int cases, Property property) {
    rc::detail::TestParams parameters;
    parameters.seed = 25469;
    parameters.maxSuccess = cases;
    const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters);
    std::ostringstream report;
    rc::detail::printResultMessage(result, report);
    EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
}

std::int64_t any_within(std::int64_t lowest, std::int64_t highest) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(lowest, highest + 1));
}

/// The bounds are where the faults are.
std::int64_t any_near_bounds(std::int64_t lowest, std::int64_t highest) {
    const std::int64_t choice = any_within(0, 3);
    return choice == 0 ? lowest : choice == 1 ? highest : any_within(lowest, highest);
}

Bytes any_octets(std::size_t size) {
    Bytes octets(size);
    std::generate(octets.begin(), octets.end(),
                  [next = any_within(0, 255)]() mutable { return next = (next * 73 + 41) % 251; });
    return octets;
}

void fill_at_random(Value& value) {
    const asn1::per::Type& type = *value.type;
    const auto last_member = static_cast<std::int64_t>(type.members.size()) - 1;
    const std::int64_t beyond = type.extensible ? 100 : 0;
    switch (type.kind) {
        case Kind::boolean:
            value.number = any_within(0, 1);
            break;
        case Kind::integer:
            value.number = any_near_bounds(type.lower - beyond, type.upper + beyond);
            break;
        case Kind::enumerated:
            value.number = any_near_bounds(0, last_member + beyond);
            break;
        case Kind::choice:
            fill_at_random(value.choose(any_within(0, last_member)));
            break;
        case Kind::sequence:
            for (std::size_t i = 0; i < type.members.size(); ++i) {
                if (!type.members[i].optional || any_within(0, 1) == 1) {
                    fill_at_random(value.put(i));
                }
            }
            break;
        case Kind::list:
            for (std::int64_t count = any_within(type.lower, std::min(type.upper, type.lower + 2)); count > 0;
                 --count) {
                fill_at_random(value.append());
            }
            break;
        default:
            const std::int64_t size =
                type.bounded ? any_near_bounds(type.lower, type.upper + beyond) : any_within(0, 130);
            value.set_octets(any_octets(size));
            value.number = type.kind == Kind::bit_string ? size : 8 * size;
    }
}

/// Octets are compared as far as they are whole; the encodings are compared as well.
bool same_tree(const Value& a, const Value& b) {
    if (!a.present || !b.present) {
        return a.present == b.present;
    }
    const bool same_content =
        a.type->kind == Kind::list ||
        (a.number == b.number && (a.data == nullptr || std::equal(a.data, a.data + a.number / 8, b.data)));
    return same_content &&
           std::equal(a.children.begin(), a.children.end(), b.children.begin(), b.children.end(), same_tree);
}

TEST(Properties, AnyValueOfAnyIeSurvivesARoundTrip) {
    for (const char* catalogue : {"HnbapIes", "HnbapPrivateIes", "RuaIes", "RnaIes", "RanapIes"}) {
        for (const asn1::per::Member& ie : asn1::per::type_named(catalogue).members) {
            SCOPED_TRACE(ie.name);
            expect_always(ie.type->kind == Kind::open_type ? 1 : 15, [&ie] {
                asn1::per::Arena arena;
                Value& value = arena.make(*ie.type);
                fill_at_random(value);
                const Value& decoded = arena.decode(*ie.type, value.encode());
                RC_ASSERT(same_tree(value, decoded));
                RC_ASSERT(to_bytes(decoded.encode()) == to_bytes(value.encode()));
            });
        }
    }
}

/// The vectors of ordinary size, and what they leave out.
std::vector<std::pair<Protocol, Bytes>> seeds() {
    std::vector<std::pair<Protocol, Bytes>> pdus;
    for (const Vector& vector : project_vectors()) {
        if (vector.pdu.size() < 400) {
            pdus.emplace_back(vector.protocol, vector.pdu);
        }
    }
    const auto add = [&pdus](Protocol protocol, const auto& samples) {
        for (const auto& message : samples) {
            pdus.emplace_back(protocol, encode(message));
        }
    };
    add(Protocol::hnbap, hnbap_samples());
    add(Protocol::rna, rna_samples());
    add(Protocol::ranap, ranap_samples());
    return pdus;
}

Bytes mutated(Bytes pdu) {
    for (std::int64_t count = any_within(1, 3); count > 0 && !pdu.empty(); --count) {
        const auto place = pdu.begin() + any_within(0, static_cast<std::int64_t>(pdu.size()) - 1);
        const std::int64_t how = any_within(0, 11);
        if (how < 8) {
            *place ^= 1U << how;
        } else if (how < 10) {
            *place = any_near_bounds(0, 255);
        } else {
            pdu.erase(place, how == 10 ? place + 1 : pdu.end());
        }
    }
    return pdu;
}

/// What is accepted can be sent on, an answer is well formed, and no answer provokes another.
template <typename Decode>
void assert_sound_reaction(Protocol protocol, ByteView pdu, Decode decode) {
    const auto decoded = decode(pdu);
    RC_ASSERT(decoded.message || !decoded.reason.empty());
    if (decoded.message) {
        RC_ASSERT(!encode(*decoded.message).empty());
    }
    if (!decoded.answer.empty()) {
        RC_ASSERT(asn1::decode_to_json(protocol, decoded.answer).starts_with(R"({"fields")"));
        RC_ASSERT(decode(decoded.answer).answer.empty());
    }
}

void assert_sound_ranap(ByteView pdu) {
    const auto message = ranap::decode(pdu);
    if (!message) {
        return;
    }
    RC_ASSERT(ranap::decode(ranap::encode(*message)) == *message);
    if (const auto* request = std::get_if<ranap::RabAssignmentRequest>(&*message)) {
        for (const ranap::RabSetup& rab : request->setup) {
            ranap::RabParameters kept;
            kept.merge(rab.parameters);
            RC_ASSERT(kept.summary().qos == rab.parameters.summary().qos);
        }
    }
}

TEST(Properties, AMutatedPduGetsASoundReaction) {
    const auto pdus = seeds();
    expect_always(8000, [&pdus] {
        const auto& seed = pdus[any_within(0, static_cast<std::int64_t>(pdus.size()) - 1)];
        const Protocol protocol = seed.first;
        const Bytes pdu = mutated(seed.second);
        RC_LOG() << to_hex(pdu);
        RC_ASSERT(asn1::decode_to_json(protocol, pdu).ends_with(R"("})"));
        switch (protocol) {
            case Protocol::hnbap:
                return assert_sound_reaction(protocol, pdu, hnbap::decode);
            case Protocol::rua:
                return assert_sound_reaction(protocol, pdu, rua::decode);
            case Protocol::rna:
                return assert_sound_reaction(protocol, pdu, rna::decode);
            case Protocol::ranap:
                return assert_sound_ranap(pdu);
        }
    });
}

TEST(Limits, LengthsAreFragmentedAtTheBoundaries) {
    // The size, and the length octets that must stand in front of each piece
    const std::pair<std::size_t, std::vector<std::pair<const char*, std::size_t>>> cases[] = {
        {0, {{"00", 0}}},
        {127, {{"7f", 127}}},
        {128, {{"8080", 128}}},
        {16383, {{"bfff", 16383}}},
        {16384, {{"c1", 16384}, {"00", 0}}},
        {16385, {{"c1", 16384}, {"01", 1}}},
        {65535, {{"c3", 49152}, {"bfff", 16383}}},
        {65536, {{"c4", 65536}, {"00", 0}}},
        {81921, {{"c4", 65536}, {"c1", 16384}, {"01", 1}}},
    };
    for (const auto& [size, pieces] : cases) {
        const Bytes content(size, 0x5a);
        std::string expected;
        for (const auto& [length, count] : pieces) {
            expected += length + to_hex(Bytes(count, 0x5a));
        }
        asn1::per::Arena arena;
        Value& value = arena.make(asn1::per::type_named("Octets"));
        value.set_octets(content);
        const ByteView encoding = value.encode();
        EXPECT_TRUE(to_hex(encoding) == expected) << size;
        EXPECT_TRUE(to_bytes(arena.decode(*value.type, encoding).octets()) == content) << size;
        EXPECT_THROW((void)arena.decode(*value.type, encoding.first(encoding.size() - 1)),
                     asn1::per::Malformed);
    }
}

TEST(Limits, NestedLengthsCrossTheBoundariesOneByOne) {
    for (const std::size_t boundary : {128U, 16384U, 32768U, 65536U}) {
        for (std::size_t size = boundary - 30; size <= boundary + 1; ++size) {
            Bytes payload(size);
            payload.back() = payload[size / 2] = 1;
            const rua::Message message = rua::DirectTransfer{Domain::ps, ContextId(1), payload};
            EXPECT_TRUE(rua::decode(rua::encode(message)).message == message) << size;
        }
    }
}

TEST(Limits, EndlesslyNestedIesAreRefused) {
    // An HNB Internet Information whose extension is another
    Bytes address = octets("00 c0000201");
    for (int depth = 0; depth < 1000; ++depth) {
        Bytes outer = octets("40 c0000201");
        append_container(outer, {{17, asn1::Criticality::ignore, address}}, 1);
        address = outer;
    }
    const Bytes pdu = raw_pdu(asn1::PduKind::initiating, 1, asn1::Criticality::reject,
                              {{17, asn1::Criticality::ignore, address}});
    EXPECT_EQ(asn1::decode_to_json(Protocol::hnbap, pdu), R"({"error": "IEs are nested too deeply"})");
}

TEST(Limits, MemoryForOneMessageIsBounded) {
    // Each list claims 65535 IEs, and each IE of four octets costs four nodes.
    Bytes list{0xff};
    for (int element = 0; element < 16; ++element) {
        append_big_endian(list, 0xffff, 2);
        list.resize(list.size() + 4 * 0xffff);
    }
    asn1::per::Arena arena;
    try {
        (void)arena.decode(asn1::per::type_named("RabList"), list);
        FAIL() << "decoded";
    } catch (const asn1::per::Malformed& fault) {
        EXPECT_STREQ(fault.what(), "the message is too complex");
    }
}

TEST(Limits, AnArenaWipesWhatItHeld) {
    const Bytes key(16, 0xa5);
    alignas(asn1::per::Arena) std::array<std::uint8_t, sizeof(asn1::per::Arena)> memory{};
    const auto holds_key = [&] {
        return std::search(memory.begin(), memory.end(), key.begin(), key.end()) != memory.end();
    };
    auto* arena = new (memory.data()) asn1::per::Arena;
    arena->make(asn1::per::type_named("Key")).set_octets(key);
    EXPECT_TRUE(holds_key());
    arena->~Arena();
    EXPECT_FALSE(holds_key());
}

}  // namespace
}  // namespace hnbgw::test::properties
