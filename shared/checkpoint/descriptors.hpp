#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "shared/checkpoint/store.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::checkpoint {

/// Owns a descriptor that a successor can claim under the same number, from the next commit on. Destroying it
/// closes the descriptor only after the commit that follows. Without a store it is a plain FileDescriptor.
/// For the control thread only, and the store must outlive it.
class KeptDescriptor {
public:
    KeptDescriptor() = default;
    /// A name lets a successor claim it without a record of its number.
    KeptDescriptor(Store* store, FileDescriptor descriptor, std::string_view name = {});
    KeptDescriptor(KeptDescriptor&&) noexcept = default;
    KeptDescriptor& operator=(KeptDescriptor&& other) noexcept;
    ~KeptDescriptor();

    /// What a predecessor kept. Empty without a store, and if it is not open or has been claimed already.
    [[nodiscard]] static KeptDescriptor claim(Store* store, int number);
    [[nodiscard]] static KeptDescriptor claim(Store* store, std::string_view name);

    /// For an address or device that is needed at once. If this turn is never committed, the successor's
    /// claim comes back empty.
    void close_now();

    [[nodiscard]] int get() const { return descriptor_.get(); }
    explicit operator bool() const { return static_cast<bool>(descriptor_); }

private:
    Store* store_ = nullptr;
    FileDescriptor descriptor_;
};

/// The store's list of kept descriptors. Destroying it closes none, as a kill would not.
class Descriptors {
public:
    explicit Descriptors(Store& store) : store_(store) {}

    /// Those that a predecessor kept and nobody has claimed yet, in ascending order.
    [[nodiscard]] std::vector<int> unclaimed() const;
    /// The names among them that start with `prefix`.
    [[nodiscard]] std::vector<std::string> unclaimed_names(std::string_view prefix) const;
    /// Once every part has claimed its own. Their peers get an ABORT.
    void release_unclaimed();
    /// Call after `Store::commit`, and after what the turn produced has been sent.
    void close_released();

private:
    friend class KeptDescriptor;
    friend class Store;

    struct Entry {
        Slot slot;
        bool unclaimed = false;
    };

    [[nodiscard]] Result<> restore();
    Entry& entry(int number);
    void keep(int number, std::string_view name);
    void forget(int number);
    [[nodiscard]] bool is_unclaimed(int number) const;

    Store& store_;
    std::vector<Entry> entries_;                     ///< By number
    std::map<std::string, int, std::less<>> names_;  ///< Of the unclaimed
    std::vector<int> released_;
};

/// Makes closing a socket reset its peer, and not wait for it. Other descriptors are left as they are.
void abort_on_close(int descriptor);

}  // namespace hnbgw::checkpoint
