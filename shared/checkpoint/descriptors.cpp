#include "shared/checkpoint/descriptors.hpp"

#include <sys/socket.h>
#include <sys/stat.h>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::checkpoint {
namespace {

/// Tells a descriptor from a later one of the same number.
std::optional<std::uint64_t> inode_of(int descriptor) {
    struct stat status {};
    return fstat(descriptor, &status) == 0 ? std::optional(status.st_ino) : std::nullopt;
}

}  // namespace

KeptDescriptor::KeptDescriptor(Store* store, FileDescriptor descriptor, std::string_view name)
    : store_(store), descriptor_(std::move(descriptor)) {
    if (store_ != nullptr && descriptor_) {
        store_->descriptors().keep(get(), name);
    }
}

KeptDescriptor& KeptDescriptor::operator=(KeptDescriptor&& other) noexcept {
    std::swap(store_, other.store_);
    std::swap(descriptor_, other.descriptor_);
    return *this;
}

KeptDescriptor::~KeptDescriptor() {
    if (store_ != nullptr && descriptor_) {
        store_->descriptors().forget(get());
        store_->descriptors().released_.push_back(descriptor_.release());
    }
}

KeptDescriptor KeptDescriptor::claim(Store* store, int number) {
    KeptDescriptor claimed;
    if (store != nullptr && store->descriptors().is_unclaimed(number)) {
        store->descriptors().entry(number).unclaimed = false;
        claimed.store_ = store;
        claimed.descriptor_ = FileDescriptor(number);
    }
    return claimed;
}

KeptDescriptor KeptDescriptor::claim(Store* store, std::string_view name) {
    if (store == nullptr) {
        return {};
    }
    const auto& names = store->descriptors().names_;
    const auto found = names.find(name);
    return found != names.end() ? claim(store, found->second) : KeptDescriptor();
}

void KeptDescriptor::close_now() {
    if (store_ != nullptr && descriptor_) {
        store_->descriptors().forget(get());
    }
    descriptor_ = {};
}

Result<> Descriptors::restore() {
    return store_.restore(Kind::descriptor, [this](Slot slot, ByteView record) -> Result<> {
        int number = 0;
        std::uint64_t inode = 0;
        std::string name;
        if (!Reader(record)(number, inode, name).done() || number <= STDERR_FILENO || is_unclaimed(number)) {
            return fail("the record of descriptor {} in the checkpoint is damaged", number);
        }
        if (inode_of(number) != inode) {
            store_.erase(slot);
            return {};
        }
        entry(number) = {slot, true};
        if (!name.empty()) {
            names_.emplace(std::move(name), number);
        }
        return {};
    });
}

Descriptors::Entry& Descriptors::entry(int number) {
    entries_.resize(std::max<std::size_t>(entries_.size(), number + 1));
    return entries_[number];
}

bool Descriptors::is_unclaimed(int number) const {
    return static_cast<std::size_t>(number) < entries_.size() && entries_[number].unclaimed;
}

void Descriptors::keep(int number, std::string_view name) {
    Writer writer;
    writer(number, inode_of(number).value_or(0), std::string(name));
    store_.put(entry(number).slot, Kind::descriptor, writer.record());
}

void Descriptors::forget(int number) {
    store_.erase(entry(number).slot);
    entry(number).unclaimed = false;
}

std::vector<int> Descriptors::unclaimed() const {
    std::vector<int> numbers;
    for (int number = 0; number < std::ssize(entries_); ++number) {
        if (is_unclaimed(number)) {
            numbers.push_back(number);
        }
    }
    return numbers;
}

std::vector<std::string> Descriptors::unclaimed_names(std::string_view prefix) const {
    std::vector<std::string> found;
    for (auto at = names_.lower_bound(prefix); at != names_.end() && at->first.starts_with(prefix); ++at) {
        if (is_unclaimed(at->second)) {
            found.push_back(at->first);
        }
    }
    return found;
}

void Descriptors::release_unclaimed() {
    for (const int number : unclaimed()) {
        abort_on_close(number);
        forget(number);
        released_.push_back(number);
    }
    names_.clear();
}

void Descriptors::close_released() {
    // One that was released after the commit is still on a successor's list.
    if (store_.has_changes()) {
        return;
    }
    for (const int number : released_) {
        ::close(number);
    }
    released_.clear();
}

void abort_on_close(int descriptor) {
    const linger at_once{.l_onoff = 1, .l_linger = 0};
    setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace hnbgw::checkpoint
