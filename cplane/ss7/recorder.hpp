#pragma once

#include <algorithm>
#include <map>

#include "cplane/runtime/timers.hpp"
#include "cplane/ss7/mtp.hpp"
#include "shared/checkpoint/archive.hpp"
#include "shared/checkpoint/store.hpp"

/// What the records of M3UA and SCCP have in common. docs/checkpoint.md has their fields.
namespace hnbgw::ss7 {

/// A record that is written at the end of each turn in which it has changed.
struct Record {
    checkpoint::Slot slot{};
    bool changed = true;
};

/// The store, for those parts that have one.
struct Recorder {
    checkpoint::Store& store;
    checkpoint::Writer writer{};

    template <typename... Values>
    void put(checkpoint::Slot& slot, checkpoint::Kind kind, const Values&... values) {
        store.put(slot, kind, writer.clear()(values...).record());
    }

    /// `visit` is given an archive, and lists the fields.
    void save(Record& record, checkpoint::Kind kind, auto visit) {
        if (std::exchange(record.changed, false)) {
            visit(writer.clear());
            store.put(record.slot, kind, writer.record());
        }
    }

    /// For a kind of which there is one record at most.
    [[nodiscard]] Result<> restore(Record& record, checkpoint::Kind kind, auto visit) {
        return store.restore(kind, [&](checkpoint::Slot slot, ByteView octets) {
            checkpoint::Reader reader(octets);
            visit(reader);
            return std::exchange(record.slot, slot) == checkpoint::Slot() && reader.done() ? Result<>()
                                                                                           : damaged(kind);
        });
    }

    [[nodiscard]] static Result<> damaged(checkpoint::Kind kind) {
        return fail("the checkpoint has a damaged record of M3UA or SCCP, of kind {}",
                    static_cast<unsigned>(kind));
    }
};

void fields(auto& archive, Destination& destination) {
    archive(destination.point_code, destination.domain);
}

/// `visit` lists the fields of one entry's value, and is given its key too.
template <typename Archive, typename Key, typename Value>
void map_fields(Archive& archive, std::map<Key, Value>& map, auto visit) {
    if constexpr (Archive::reads) {
        for (std::size_t left = archive.count(); left > 0 && archive.sound(); --left) {
            Key key{};
            archive.require(archive(key).sound() && !map.contains(key));
            visit(key, map[key]);
        }
    } else {
        archive(map.size());
        for (auto& [key, value] : map) {
            archive(key);
            visit(key, value);
        }
    }
}

template <typename Archive>
void timer_field(Archive& archive, Timers& timers, Timer& timer, auto callback) {
    TimePoint deadline = timer.deadline();
    archive(deadline);
    if (Archive::reads && deadline != TimePoint::max()) {
        timers.start(timer, deadline - timers.now(), callback);
    }
}

/// A time that cannot lie ahead.
template <typename Archive>
void past_field(Archive& archive, const Timers& timers, TimePoint& time) {
    archive(time);
    time = Archive::reads ? std::min(time, timers.now()) : time;
}

}  // namespace hnbgw::ss7
