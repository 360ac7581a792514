#pragma once

#include <sys/mman.h>

#include "shared/checkpoint/descriptors.hpp"
#include "tests/fuzz/harness/input.hpp"

namespace hnbgw::fuzz {

/// A store whose records the script alters between two processes. Their checksums stay right, so the damage
/// reaches those who read them.
class DamagedStore {
public:
    DamagedStore() = default;
    DamagedStore(const DamagedStore&) = delete;
    DamagedStore& operator=(const DamagedStore&) = delete;
    /// Closes the descriptors that its users have given up.
    ~DamagedStore() {
        store_->commit();
        store_->descriptors().close_released();
    }

    [[nodiscard]] checkpoint::Store& get() { return *store_; }

    /// Once its users are gone. Returns whether the script has changed anything.
    bool reopen(Input& script, checkpoint::Kind first, checkpoint::Kind last) {
        struct Found {
            checkpoint::Slot slot;
            checkpoint::Kind kind;
            Bytes octets;
        };
        std::vector<Found> records;
        store_ = open();
        for (auto number = static_cast<unsigned>(first); number <= static_cast<unsigned>(last); ++number) {
            const auto kind = static_cast<checkpoint::Kind>(number);
            std::ignore = store_->restore(kind, [&](checkpoint::Slot slot, ByteView octets) {
                records.push_back({slot, kind, to_bytes(octets)});
                return Result<>();
            });
        }
        const unsigned changes = records.empty() ? 0 : script.below(4);
        for (unsigned done = 0; done < changes; ++done) {
            Found& record = records[script.below(records.size())];
            const auto change = script.choice<Change>();
            const auto from = record.octets.begin() + script.below(record.octets.size() + 1);
            const auto to = from + std::min<std::ptrdiff_t>(script.below(8), record.octets.end() - from);
            const ByteView others = script.take(script.below(8));
            record.octets.insert(record.octets.erase(from, to), others.begin(), others.end());
            record.slot = change == Change::copy ? checkpoint::Slot() : record.slot;
            store_->put(record.slot, record.kind, record.octets);
            if (change == Change::erase) {
                store_->erase(record.slot);
            }
        }
        store_->commit();
        store_ = open();
        return changes > 0;
    }

private:
    enum class Change : std::uint8_t { replace, copy, erase, count };

    [[nodiscard]] std::unique_ptr<checkpoint::Store> open() const {
        return checkpoint::Store::open(file_.get()).value();
    }

    FileDescriptor file_{memfd_create("checkpoint", MFD_CLOEXEC)};
    std::unique_ptr<checkpoint::Store> store_ = open();
};

}  // namespace hnbgw::fuzz
