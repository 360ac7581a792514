// Every later release must carry on from these records of format 1. Never change them.
#include "tests/cplane/ss7/kept_stack.hpp"

namespace hnbgw::ss7::test {
namespace {

/// Two links are active, and the MSC's traffic is moving from the second to the first. Connection 1 has a
/// message that waits for that, and half of one from the peer. Connection 2 is unconfirmed, reference 3 is
/// frozen, a connectionless message lacks its last segment, and the SGSN's RANAP is prohibited.
const std::vector<std::pair<std::uint8_t, std::string_view>> format_1{
    {32,
     "15000000000000010100000000000000bd0100bd010000050101010100010100000000010001008094ebdc030081c0e2"
     "85e368818892a68869818892a6886902b9010001010000010000bc0100010101000100000000000000"},
    {32,
     "1901040000000001000001020000000000000000bd0100bd01000108010200000000000000010000008094ebdc030081"
     "c0e285e36881e8b8bfea68818892a6886901b9010001010100000000020000010500"},
    {33, "02b90100000101bc0100010101818a98f4e4680000"},
    {34, "b901000009010181c0e285e368"},
    {34, "b901000003010181c0e285e368"},
    {35, "b90100000901bd010009060c0b0a000102d0d1"},
    {36, "00bd01bd0103"},
    {37, "018c9628b9010004000081c0e285e368000102aabb"},
    {37, "0200b901000000000181eca9f69a690102b0b1"},
    {38, "03"},
    {39, "01bc01008e0100818892a68869"},
    {40,
     "000001b9010000b90100031a11800f04080c0d0443bd008e0443b9008e0100100481030000000211220201818892a688"
     "69"},
};

TEST(Ss7Restart, CarriesOnFromFormat1) {
    KeptStack world{{.point_code = ours,
                     .links = {{.remote = {.port = 0}, .routing_context = 1},
                               {.remote = {{IpAddress()}, 1}, .accept = true, .role = Role::sg}}}};
    world.kill();
    world.file = FileDescriptor(memfd_create("checkpoint", MFD_CLOEXEC));
    world.store = checkpoint::Store::open(world.file.get()).value();
    for (const auto& [kind, record] : format_1) {
        checkpoint::Slot slot;
        world.store->put(slot, checkpoint::Kind{kind}, hex(record));
    }
    world.store->commit();
    world.wires[0] = {.association = sctp::AssociationId(1), .is_up = true};
    world.wires[1] = {.association = sctp::AssociationId(2), .inbound = true, .is_up = true};
    world.open = {ConnectionRef(1), ConnectionRef(2)};
    world.trace.clear();
    ASSERT_TRUE(world.start());
    EXPECT_EQ(world.sccp().route(msc), Route::confirmed);
    EXPECT_EQ(world.sccp().route(sgsn), Route::prohibited);
    EXPECT_EQ(world.stack->links()[1].routing_context, 5U);
    world.timers.advance(499ms);
    EXPECT_TRUE(world.trace.empty());

    world.timers.advance(1s);
    world.say(0, msc, {.type = sccp::Type::data, .destination = ConnectionRef(1), .data = hex("cc")});
    world.say(0, msc, segment_of(3, false, 0, hex("33")));
    world.say(0, msc,
              {.type = sccp::Type::connection_confirm,
               .destination = ConnectionRef(2),
               .source = ConnectionRef(9),
               .protocol_class = 2});
    const std::string seen = fmt::format("{}", fmt::join(world.trace, "\n"));
    for (const char* expected :
         {"060c0b0a000102d0d1", "data 1 aabbcc", "unitdata 0.23.1 112233", "06090000000102b0b1"}) {
        EXPECT_NE(seen.find(expected), std::string::npos) << expected << " is not in\n" << seen;
    }
    EXPECT_EQ(world.sccp().connect(msc, {}).value(), ConnectionRef(4));
}

}  // namespace
}  // namespace hnbgw::ss7::test
