// ANSI's addresses, and global titles.
#include "tests/cplane/ss7/fakes.hpp"

namespace hnbgw::ss7::test {

TEST(SccpAddresses, EachFormIsWrittenAndRead) {
    using enum Ss7Variant;
    const auto titled = [](std::uint8_t indicator, std::string digits) {
        return sccp::Address{{}, 142, GlobalTitle{std::move(digits), indicator}, RouteOn::global_title};
    };
    for (const auto& [variant, address, text] :
         std::vector<std::tuple<Ss7Variant, sccp::Address, std::string_view>>{
             {itu, titled(1, "123"), "06 8e 84 2103"},
             {itu, titled(2, "1234"), "0a 8e 00 2143"},
             {itu, titled(3, "123"), "0e 8e 00 11 2103"},
             {itu, titled(4, "1234"), "12 8e 00 12 04 2143"},
             {itu, {msc, 142, GlobalTitle{"123"}}, "53 b900 8e 00 11 04 2103"},
             {ansi, {PointCode{0xf51001}, 142}, "c3 8e 0110f5"},
             {ansi, titled(1, "123"), "85 8e 00 11 2103"},
             {ansi, titled(2, "1234"), "89 8e 00 2143"}}) {
        Bytes written;
        sccp::write_address(written, address, variant);
        EXPECT_EQ(written, hex(text)) << text;
        EXPECT_EQ(sccp::read_address(written, variant), address) << text;
    }
    EXPECT_EQ(sccp::read_address(hex("12 8e 00 12 04 2143"), ansi), titled(1, "1234")) << "international";
    EXPECT_FALSE(sccp::read_address(hex("c3 8e 0110"), ansi));
}

class Titles : public SccpTest {
protected:
    static constexpr PointCode stp{2};

    Titles() {
        settings.global_title = GlobalTitle{"49170"};
        peers[0].addressing = {GlobalTitle{"49171", 2}, RouteOn::global_title, stp};
        restart({});
    }

    /// With the filler that its form cannot tell from a digit.
    const sccp::Address from_msc{{}, 142, GlobalTitle{"491710", 2}, RouteOn::global_title};
};

TEST_F(Titles, AMessageGoesToTheTranslatorAndItsAnswerIsKnownByTitle) {
    const Bytes data = counting(1);
    service->send_unitdata(msc, data);
    EXPECT_EQ(sent.at(0).to, stp);
    EXPECT_EQ(sent.at(0).message().called, from_msc);
    EXPECT_EQ(sent.at(0).message().calling,
              (sccp::Address{{}, 142, GlobalTitle{"49170"}, RouteOn::global_title}));
    sccp::Message answer = unitdata_for(142, data);
    answer.calling = from_msc;
    receive(answer, stp);
    EXPECT_EQ(std::tuple(user.take(), user.peer), std::tuple("unitdata", msc));
    answer.type = sccp::Type::unitdata_service;
    receive(answer, stp);
    EXPECT_EQ(std::tuple(user.take(), user.peer), std::tuple("returned undeliverable", msc));
}

TEST_F(Titles, AConnectionIsWithWhoeverConfirmsItButNotWithAnotherNode) {
    for (const PointCode confirmer : {msc, stp}) {
        const ConnectionRef connection = service->connect(msc, {}).value();
        EXPECT_EQ(sent.back().to, stp);
        receive_on(connection, {.type = sccp::Type::connection_confirm}, sgsn);
        receive_on(connection, {.type = sccp::Type::connection_confirm}, confirmer);
        service->send(connection, counting(1));
        EXPECT_EQ(sent.back().to, confirmer);
        EXPECT_EQ(take_sent(), "CR DT1");
    }
}

TEST_F(Titles, LongerAddressesLeaveLessForData) {
    settings.variant = Ss7Variant::ansi;
    settings.global_title = GlobalTitle{std::string(24, '1'), 1};
    restart({});
    for (const std::size_t size : {235, 236, 237, 238, 239, 1000}) {
        service->send_unitdata(msc, counting(size));
        for (const Sent& segment : std::exchange(sent, {})) {
            EXPECT_LE(segment.octets.size(), 265U);
            service->on_transfer({msc, ours, 0, segment.octets});
        }
        EXPECT_EQ(user.data, counting(size));
    }
}

TEST_F(SccpTest, AnsiManagementHasPointCodesOfThreeOctets) {
    settings = {.point_code = {0xf51005}, .variant = Ss7Variant::ansi};
    restart({});
    service->on_transfer(
        {{0xf51001}, {0xf51005}, 0, hex("09 00 03080d 05c3010510f5 05c3010110f5 06 038e0510f500")});
    EXPECT_EQ(sent.at(0).octets, hex("09 00 03080d 05c3010110f5 05c3010510f5 06 018e0510f500"));
}

TEST_F(SccpTest, AnAnswerComesFromThePointCodeThatWasCalled) {
    constexpr PointCode for_ps{190};
    settings.domains.ps.point_code = for_ps;
    restart({});
    user.react = [&] { service->accept(user.last); };
    const Bytes request = sccp::encode(
        {.type = sccp::Type::connection_request, .protocol_class = 2, .called = sccp::Address{{}, 142}});
    service->on_transfer({sgsn, for_ps, 0, request});
    service->on_transfer({msc, ours, 0, request});
    EXPECT_EQ(std::tuple(sent.at(0).from, sent.at(1).from), std::tuple(for_ps, ours));
}

}  // namespace hnbgw::ss7::test
