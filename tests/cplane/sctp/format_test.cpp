// Every later release must carry on from these records and this journal of format 1. Never change them.
#include <fcntl.h>

#include "cplane/sctp/journal.hpp"
#include "tests/cplane/sctp/restart_fixture.hpp"

namespace hnbgw::sctp::test {

TEST_F(Restart, CarriesOnFromFormat1) {
    using checkpoint::Kind;
    constexpr int number = 900;
    start();
    const AssociationId far = associate().far;
    life.reset();
    const std::vector<int> kept = checkpoint::Store::open(file.get()).value()->descriptors().unclaimed();
    const int accepted = *std::find_if(kept.begin(), kept.end(), is_live_association);
    ASSERT_EQ(fcntl(accepted, F_DUPFD_CLOEXEC, number), number);
    std::for_each(kept.begin(), kept.end(), ::close);
    file = FileDescriptor(memfd_create("checkpoint", MFD_CLOEXEC));
    {
        const auto store = checkpoint::Store::open(file.get()).value();
        const checkpoint::KeptDescriptor socket(store.get(), FileDescriptor(number));
        const checkpoint::KeptDescriptor journal(
            store.get(), FileDescriptor(memfd_create("journal", MFD_CLOEXEC)), "sctp journal");
        const auto put = [&](Kind kind, std::string_view record) {
            checkpoint::Slot slot;
            store->put(slot, kind, from_hex(record).value());
        };
        put(Kind::sctp_transport, "09");
        // Association 7 is up, and has received aa bb of a message.
        put(Kind::sctp_association,
            "07 8407 01 01047f000001 f1e301 0104c0000209 8827 02 11 01 00 00 00 02aabb");
        put(Kind::sctp_output, "07 05 0b 00000001 00000014 0000 03");
        put(Kind::sctp_output, "07 04 16 00000001 00000013 0000 01 00000001 00000013 0000 02");
        store->commit();
        const std::vector<std::pair<off_t, std::string_view>> parts{
            {0, "02"},          {8, "02"},    {16, "07"},
            {24, "02"},         {88, "01"},  // The first of two has been sent
            {2080, "07"},       {2144, "80"}, {2152, "01"},
            {2184, "00000013"}, {2208, "cc"}};  // The message's end
        for (const auto& [offset, text] : parts) {
            const Bytes octets = from_hex(text).value();
            ASSERT_EQ(pwrite(journal.get(), octets.data(), octets.size(), offset), std::ssize(octets));
        }
    }
    start();
    ASSERT_EQ(life->transport->restored(at_server).size(), 1U);
    EXPECT_EQ(life->transport->restored(at_server)[0].peer, at({"192.0.2.9"}, 5000));
    client->send(far, ppid::hnbap, 0, Bytes{4});
    ASSERT_TRUE(run_until([&] { return at_server.messages.size() >= 2 && at_client.messages.size() >= 2; }));
    EXPECT_EQ(at_server.messages[0].association, AssociationId(7));
    EXPECT_EQ(at_server.messages[0].ppid, ppid::rua);
    EXPECT_EQ(at_server.messages[0].octets, (Bytes{0xaa, 0xbb, 0xcc}));
    EXPECT_EQ(heads(at_client), (Bytes{2, 3}));
    EXPECT_EQ(at_client.messages[1].ppid, ppid::hnbap);
    EXPECT_EQ(associate().near, AssociationId(10));
}

}  // namespace hnbgw::sctp::test
