#include <gtest/gtest.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <csignal>
#include <map>
#include <random>

#include "shared/checkpoint/archive.hpp"
#include "shared/checkpoint/store.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::checkpoint {
namespace {

using Contents = std::map<Slot, Bytes>;

Contents contents_of(Store& store) {
    Contents contents;
    EXPECT_TRUE(store.restore(Kind::cell, [&](Slot slot, ByteView record) -> Result<> {
        contents[slot] = to_bytes(record);
        return {};
    }));
    return contents;
}

Bytes whole_file(int descriptor) {
    Bytes octets(lseek(descriptor, 0, SEEK_END));
    EXPECT_EQ(pread(descriptor, octets.data(), octets.size(), 0), std::ssize(octets));
    return octets;
}

struct Checkpoint : testing::Test {
    FileDescriptor file{memfd_create("checkpoint", 0)};
    std::unique_ptr<Store> store = Store::open(file.get()).value();
};

TEST_F(Checkpoint, ASuccessorFindsTheLastCommitAndNothingLater) {
    std::mt19937 random(1);
    Contents committed;
    Contents current;
    for (int step = 0; step < 5000; ++step) {
        Slot slot = current.empty() || random() % 3 == 0
                        ? Slot()
                        : std::next(current.begin(), random() % current.size())->first;
        const unsigned action = random() % 10;
        if (action < 7) {
            current.erase(slot);
            const Bytes record(random() % (1U << random() % 13), step);
            action < 4 ? store->put(slot, Kind::cell, record) : store->erase(slot);
            current.insert({slot, record});
            current.erase(Slot());
        } else if (action < 9) {
            store->commit();
            committed = current;
        } else {
            store = Store::open(file.get()).value();
            current = contents_of(*store);
            ASSERT_EQ(current, committed) << "step " << step;
        }
    }
}

TEST_F(Checkpoint, AKillAtAnyMomentLeavesAWholeTransaction) {
    std::mt19937 random(2);
    for (int round = 0; round < 30; ++round) {
        std::array<int, 2> started{};
        ASSERT_EQ(pipe(started.data()), 0);
        const pid_t writer = fork();
        if (writer == 0) {
            store = Store::open(file.get()).value();
            std::vector<Slot> slots;
            for (const auto& entry : contents_of(*store)) {
                slots.push_back(entry.first);
            }
            slots.resize(4);
            for (unsigned turn = 0; turn < 10'000'000; ++turn) {
                for (Slot& slot : slots) {
                    store->put(slot, Kind::cell, Bytes(turn % 700, turn));
                }
                store->commit();
                std::ignore = turn == 0 && write(started[1], "", 1) == 1;
            }
            _exit(0);
        }
        char any = 0;
        ASSERT_EQ(read(started[0], &any, 1), 1);
        usleep(random() % 500);
        kill(writer, SIGKILL);
        waitpid(writer, nullptr, 0);
        close(started[0]);
        close(started[1]);

        const Contents found = contents_of(*Store::open(file.get()).value());
        ASSERT_EQ(found.size(), 4U);
        for (const auto& entry : found) {
            EXPECT_EQ(entry.second, found.begin()->second);
        }
    }
}

TEST_F(Checkpoint, DamageIsRefusedOrChangesNothing) {
    std::array<Slot, 3> slots{};
    for (unsigned turn = 0; turn < 5; ++turn) {
        store->put(slots[turn % 3], Kind::cell, Bytes(40, turn + 1));
        store->commit();
    }
    const Contents expected = contents_of(*Store::open(file.get()).value());
    Bytes sound = whole_file(file.get());
    sound.resize(640);
    unsigned refused = 0;
    for (std::size_t bit = 0; bit < 8 * sound.size(); ++bit) {
        Bytes damaged = sound;
        damaged[bit / 8] ^= 1U << bit % 8;
        const FileDescriptor copy(memfd_create("copy", 0));
        ASSERT_EQ(write(copy.get(), damaged.data(), damaged.size()), std::ssize(damaged));
        if (const auto opened = Store::open(copy.get())) {
            ASSERT_EQ(contents_of(**opened), expected) << "bit " << bit;
        } else {
            ++refused;
        }
    }
    EXPECT_GE(refused, 3 * 40 * 8U);
}

TEST_F(Checkpoint, AnErasedRecordIsWiped) {
    const Bytes key(16, 0xa5);
    Slot slot;
    store->put(slot, Kind::cell, key);
    store->commit();
    const Bytes before = whole_file(file.get());
    EXPECT_NE(std::search(before.begin(), before.end(), key.begin(), key.end()), before.end());
    store->erase(slot);
    store->commit();
    const Bytes after = whole_file(file.get());
    EXPECT_EQ(std::search(after.begin(), after.end(), key.begin(), key.end()), after.end());
}

TEST_F(Checkpoint, ARecordWithoutRoomSpoilsTheWholeCopy) {
    Slot slot;
    store->put(slot, Kind::cell, Bytes(Store::largest_record + 1));
    EXPECT_TRUE(store->overflowed());
    EXPECT_FALSE(Store::open(file.get()));
}

TEST(Archive, ReadsWhatItWroteAndRefusesEveryShorterRecord) {
    using Values = std::tuple<std::vector<IpAddress>, std::optional<std::string>, TimePoint, TimePoint, Bytes,
                              std::variant<Domain, ContextId>, std::int64_t>;
    const Values values{{*IpAddress::parse("192.0.2.1"), *IpAddress::parse("2001:db8::1")},
                        "cell",
                        TimePoint(5s),
                        TimePoint::max(),
                        {1, 2, 3},
                        ContextId(0xabcdef),
                        -7};
    Writer writer;
    const ByteView record = std::apply(std::ref(writer), values).record();
    for (std::size_t size = 0; size <= record.size(); ++size) {
        Values read;
        Reader reader(record.first(size));
        ASSERT_EQ(std::apply(std::ref(reader), read).done(), size == record.size());
        EXPECT_TRUE(size < record.size() || read == values);
    }
}

TEST(Archive, RefusesANumberBeyondItsField) {
    Writer writer;
    const ByteView record = writer(256).record();
    std::uint8_t octet = 0;
    Domain domain{};
    EXPECT_FALSE(Reader(record)(octet).done());
    EXPECT_FALSE(Reader(record)(domain).done());
}

}  // namespace
}  // namespace hnbgw::checkpoint
