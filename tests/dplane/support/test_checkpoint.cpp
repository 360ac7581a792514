#include "tests/dplane/support/test_checkpoint.hpp"

#include <sys/mman.h>

#include "dplane/checkpoint/kept_memory.hpp"
#include "dplane/flows/call_snapshots.hpp"
#include "tests/dplane/support/packets.hpp"

namespace hnbgw::dplane::test {

CheckpointImage sample_of_version_1() {
    return {
        .flow_table = hex("a185b2858dc8eecd88018080010201040a000001"),
        .flows = {hex("0001040a00000180e0c6b10b040a00000181e0cccc0400010280b81780bab703000203040a020001"
                      "c001000003040a010001aa01010003040a010002bb01020000010110fd0100000000000000000000"
                      "000000070000"),
                  hex("0100040a000001808001040a0000018280010100030000000203040a020001a01f00000f040a0100"
                      "02f02e02020003040a0100018827010000")},
        .call_snapshots = {hex(
            "bbf7eedd0baad5aad50abbffffff0fc502d1fd03ad02c084016060c08183860cc08183860c0090bf"
            "0500d836c084016020020200000301010000000002cadc030000010000000000009086dd4d000101"
            "010001000000010000000000000000000000000000000000020001020100000001009b8cffd20600"
            "88040701000903ff0103000351673c01032700000203000000")},
        .voice_entries =
            hex("010200000a0100010a02000101000000138840020fa00000bbbbbbbbaaaaaaaabbffffffc5030000"
                "d1fe2f01404260620700000000000000e600000000000000010200000a0200010a01000101000000"
                "0fa0400013880000c0c0c0c0c0c0c0c000000000905f01000000581b404260200100000000000000"
                "0400000000000000"),
        .kernel_link = hex("000a6e65745f6d656d6966300a01020000000001000001090000dc0b01040a0000011801040a0000"
                           "fe")};
}

TestCheckpoint::TestCheckpoint() : file_(memfd_create("checkpoint", MFD_CLOEXEC)) {
    reopen();
}

TestCheckpoint::TestCheckpoint(const CheckpointImage& image) : TestCheckpoint() {
    const auto add = [this](checkpoint::Kind kind, const Bytes& record) {
        checkpoint::Slot slot;
        store_->put(slot, kind, record);
    };
    add(checkpoint::Kind::flow_table, image.flow_table);
    for (const Bytes& flow : image.flows) {
        add(checkpoint::Kind::flow, flow);
    }
    {
        const auto create = [this](const char* name, std::size_t size) {
            return KeptMemory::create(*store_, name, size).value();
        };
        const KeptMemory history = create("userplane identifier history", 0);
        const KeptMemory entries = create("userplane voice entries", image.voice_entries.size());
        const KeptMemory calls =
            create("userplane call snapshots", CallSnapshots::size_for(image.call_snapshots.size()));
        std::ranges::copy(image.voice_entries, entries.octets().begin());
        for (std::size_t slot = 0; slot < image.call_snapshots.size(); ++slot) {
            CallSnapshots(calls.octets()).write(slot, image.call_snapshots[slot]);
        }
        store_->commit();
    }
    reopen();
}

TestCheckpoint::~TestCheckpoint() {
    end_turn();
}

void TestCheckpoint::end_turn() {
    store_->descriptors().release_unclaimed();
    store_->commit();
    store_->descriptors().close_released();
}

void TestCheckpoint::reopen() {
    store_.reset();
    store_ = checkpoint::Store::open(file_.get()).value();
}

}  // namespace hnbgw::dplane::test
