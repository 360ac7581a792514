#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {
namespace {

/// Laid out from the tables of Q.713 4, between 0.23.5 (bd00) and 0.23.1 (b900).
const std::vector<std::pair<std::string_view, sccp::Message>>& sccp_samples() {
    using enum sccp::Type;
    static const Bytes payload{0xde, 0xad};
    const sccp::Address called{msc, 142};
    const sccp::Address calling{ours, 142};
    constexpr ConnectionRef one{0x030201};
    constexpr ConnectionRef two{0x060504};
    static const std::vector<std::pair<std::string_view, sccp::Message>> samples{
        {"01 010203 02 02 06 0443b9008e 040443bd008e 0f02dead 00",
         {.type = connection_request,
          .source = one,
          .protocol_class = 2,
          .called = called,
          .calling = calling,
          .data = payload}},
        {"02 010203 040506 02 00",
         {.type = connection_confirm, .destination = one, .source = two, .protocol_class = 2}},
        {"03 010203 13 01 0f02dead 00",
         {.type = connection_refused, .destination = one, .cause = 0x13, .data = payload}},
        {"04 010203 040506 03 00", {.type = released, .destination = one, .source = two, .cause = 3}},
        {"05 010203 040506", {.type = release_complete, .destination = one, .source = two}},
        {"06 010203 01 01 02dead", {.type = data, .destination = one, .more = true, .data = payload}},
        {"0f 010203 02", {.type = error, .destination = one, .cause = 2}},
        {"10 010203 040506 02 0000 00",
         {.type = inactivity_test, .destination = one, .source = two, .protocol_class = 2}},
        {"09 80 03070b 0443b9008e 0443bd008e 02dead",
         {.type = unitdata, .return_on_error = true, .called = called, .calling = calling, .data = payload}},
        {"0a 04 03070b 0443b9008e 0443bd008e 02dead",
         {.type = unitdata_service, .cause = 4, .called = called, .calling = calling, .data = payload}},
        {"11 01 0f 04080c0e 0443b9008e 0443bd008e 02dead 100482010203 00",
         {.type = extended_unitdata,
          .protocol_class = 1,
          .called = called,
          .calling = calling,
          .segmentation = sccp::Segmentation{true, 2, 0x030201},
          .data = payload}},
        {"13 00 0f 07000a000d000000 0443b9008e 0443bd008e 0200dead",
         {.type = long_unitdata, .called = called, .calling = calling, .data = payload}},
    };
    return samples;
}

constexpr std::string_view m3ua_data =
    "01000101 00000024 00060008 00000007 02100012 000000bd 000000b9 03020005 dead0000";

}  // namespace

TEST(SccpCodec, WritesAndReadsEachLayout) {
    for (const auto& [text, message] : sccp_samples()) {
        const Bytes octets = hex(text);
        EXPECT_EQ(to_hex(encode(message)), to_hex(octets));
        EXPECT_EQ(to_hex(encode(sccp::decode(octets).value())), to_hex(octets));
    }
}

TEST(SccpCodec, ReadsWhatOthersMaySend) {
    // Parts out of order, a global title in place of a point code, and unknown optional parameters.
    const Bytes extended = hex("01 010203 02 02 04 02428e 120104 f4020000 0f01aa 00");
    EXPECT_EQ(sccp::decode(hex("09 00 0b0501 02dead 0443bd008e 06128e00110421")).value().called,
              (sccp::Address{{}, 142, GlobalTitle{"1"}, RouteOn::global_title}));
    EXPECT_EQ(to_hex(sccp::decode(extended).value().data), "aa");
}

TEST(SccpCodec, RefusesEveryTruncation) {
    for (const auto& [text, message] : sccp_samples()) {
        const Bytes octets = hex(text);
        for (std::size_t size = 0; size < octets.size(); ++size) {
            // An optional part may stop between two parameters.
            const auto decoded = sccp::decode(ByteView(octets).first(size));
            EXPECT_TRUE(!decoded || (encode(*decoded).size() <= size + 1 && text.ends_with(" 00")))
                << text << size;
        }
    }
}

TEST_F(SccpTest, SurvivesMutatedMessages) {
    std::mt19937 random(4);
    restart({.first_reference = ConnectionRef(0x030201)});
    establish();
    user.react = [&] { service->accept(user.last); };
    for (int round = 0; round < 40'000; ++round) {
        const Bytes octets = mutated(hex(sccp_samples()[random() % sccp_samples().size()].first), random);
        service->on_transfer({msc, ours, 0, octets});
        for (const Sent& answer : std::exchange(sent, {})) {
            ASSERT_TRUE(sccp::decode(answer.octets)) << to_hex(octets);
        }
    }
    EXPECT_GT(service->counters().malformed, 5000U);
    EXPECT_GT(service->counters().connections_accepted, 100U);
    timers.advance(1h);
    EXPECT_EQ(service->connection_count(), 0U);
    EXPECT_FALSE(timers.next_deadline());
}

TEST(M3uaCodec, WritesAndReadsData) {
    const Bytes payload = hex("dead");
    const Bytes octets = m3ua::Builder()
                             .add_number(m3ua::Tag::routing_context, 7)
                             .add_transfer({ours, msc, 5, payload}, 2)
                             .message(m3ua::Type::data);
    EXPECT_EQ(octets, hex(m3ua_data));
    for (const std::size_t padding_left_out : {0, 2}) {
        const m3ua::Message message =
            m3ua::decode(ByteView(octets).first(octets.size() - padding_left_out)).value();
        EXPECT_EQ(message.parameters.number(m3ua::Tag::routing_context), 7U);
        const Transfer transfer =
            m3ua::read_transfer(*message.parameters.find(m3ua::Tag::protocol_data)).value();
        EXPECT_EQ(std::tuple(transfer.origin, transfer.destination, to_bytes(transfer.data)),
                  std::tuple(ours, msc, payload));
    }
}

TEST(M3uaCodec, NamesEachFault) {
    using enum m3ua::ErrorCode;
    for (const auto& [text, code] : {std::pair{"010003", protocol_error},
                                     {"02000301 00000008", invalid_version},
                                     {"01000701 00000008", unsupported_class},
                                     {"01000307 00000008", unsupported_type},
                                     {"01000301 0000000c", protocol_error},
                                     {"01000301 0000000c 00040003", parameter_field_error},
                                     {"01000301 0000000c 00040005", parameter_field_error}}) {
        EXPECT_EQ(m3ua::decode(hex(text)).error(), code) << text;
    }
}

}  // namespace hnbgw::ss7::test
