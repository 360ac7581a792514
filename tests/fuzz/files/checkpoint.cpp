#include <sys/mman.h>

#include <set>

#include "cplane/config/snapshot.hpp"
#include "shared/checkpoint/archive.hpp"
#include "shared/checkpoint/descriptors.hpp"
#include "tests/fuzz/harness/input.hpp"
#include "tests/fuzz/harness/target.hpp"

namespace hnbgw::fuzz {
namespace {

using checkpoint::Kind;
using checkpoint::Slot;
using checkpoint::Store;
using StoredRecords = std::multiset<Bytes>;

FileDescriptor memory_file_with(ByteView content) {
    FileDescriptor file(memfd_create("checkpoint", 0));
    require(::write(file.get(), content.data(), content.size()) == std::ssize(content),
            "the file is written");
    return file;
}

/// Its start, which is all of a seed.
Bytes content_of(const FileDescriptor& file) {
    Bytes content(2048);
    content.resize(std::max<ssize_t>(pread(file.get(), content.data(), content.size(), 0), 0));
    return content;
}

StoredRecords restore_records(Store& store, std::vector<Slot>& slots) {
    StoredRecords records;
    slots.clear();
    std::ignore = store.restore(Kind::static_bearer, [&](Slot slot, ByteView record) {
        slots.push_back(slot);
        records.insert(to_bytes(record));
        return Result<>();
    });
    return records;
}

enum class StoreStep : std::uint8_t { add, replace, erase, commit, kill, descriptor, count };

/// Whatever is done to a store that opens, a successor finds the records of the last commit.
void play_with_store(const FileDescriptor& file, Input script) {
    auto store = Store::open(file.get());
    if (!store) {
        return;
    }
    std::vector<Slot> slots;
    StoredRecords committed = restore_records(**store, slots);
    bool has_made_up_descriptor = false;
    for (bool last = false; !last;) {
        last = script.empty();
        const auto step = last ? StoreStep::kill : script.choice<StoreStep>();
        if (step == StoreStep::kill) {
            store->reset();
            store = Store::open(file.get());
            require(store || has_made_up_descriptor, "a successor opens it",
                    store ? "" : store.error().message);
            if (!store) {
                return;
            }
            require(restore_records(**store, slots) == committed, "it has what was committed");
        } else if (step == StoreStep::commit) {
            (*store)->commit();
            committed.clear();
            for (const Slot slot : slots) {
                committed.insert(to_bytes((*store)->read(slot)));
            }
        } else if (step == StoreStep::descriptor) {
            Slot slot;
            (*store)->put(slot, Kind::descriptor, script.piece());
            has_made_up_descriptor = true;
        } else if (step == StoreStep::add || slots.empty()) {
            (*store)->put(slots.emplace_back(), Kind::static_bearer, script.piece());
        } else if (Slot& slot = slots[script.below(slots.size())]; step == StoreStep::replace) {
            (*store)->put(slot, Kind::static_bearer, script.piece());
        } else {
            (*store)->erase(slot);
            std::erase(slots, Slot());
        }
    }
}

Bytes store_script() {
    Bytes script;
    append_step(script, {step_of(StoreStep::add)}, Bytes(5, 1));
    append_step(script, {step_of(StoreStep::add)}, Bytes(600, 2));
    append_step(script, {step_of(StoreStep::commit), step_of(StoreStep::replace), 0}, Bytes(40, 3));
    append_step(script,
                {step_of(StoreStep::kill), step_of(StoreStep::erase), 1, step_of(StoreStep::descriptor)},
                checkpoint::Writer()(999, 1, std::string("name")).record());
    append_step(script, {step_of(StoreStep::commit), step_of(StoreStep::add)}, Bytes(9, 4));
    return script;
}

void check_store_steps(ByteView script) {
    play_with_store(memory_file_with({}), Input(script));
}

void check_store_file(ByteView content) {
    const Bytes script = store_script();
    play_with_store(memory_file_with(content), Input(script));
}

std::vector<Bytes> store_file_seeds() {
    const FileDescriptor file = memory_file_with({});
    const Bytes script = store_script();
    play_with_store(file, Input(script));
    return {content_of(file)};
}

void check_snapshot(ByteView content) {
    if (const auto snapshot = config::from_memory_file(memory_file_with(content).get())) {
        std::ignore = config::load(*snapshot, config::Reading::known_keys);
    }
}

std::vector<Bytes> snapshot_seeds() {
    const std::string text =
        "[gateway]\nplmn = '001-01'\nrnc_id = 23\nlater = 1\n[[userplane.port]]\n"
        "addresses = '127.0.0.10/8'\n[userplane.port.later]\n";
    return {content_of(config::to_memory_file({"a", {{"a", text}, {"b", "list"}}}).value())};
}

const Registration store_steps_target({.name = "checkpoint/steps",
                                       .run = check_store_steps,
                                       .seeds = [] { return std::vector<Bytes>{store_script()}; },
                                       .words = script_words,
                                       .short_runs = 200});
const Registration store_file_target(
    {.name = "checkpoint/file", .run = check_store_file, .seeds = store_file_seeds, .short_runs = 200});
const Registration snapshot_target(
    {.name = "checkpoint/snapshot", .run = check_snapshot, .seeds = snapshot_seeds, .short_runs = 50});

}  // namespace
}  // namespace hnbgw::fuzz
