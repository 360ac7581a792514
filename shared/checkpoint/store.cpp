#include "shared/checkpoint/store.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <atomic>
#include <bit>
#include <cstring>

#include "shared/checkpoint/descriptors.hpp"
#include "shared/keyed_hash.hpp"
#include "shared/prefetch.hpp"

namespace hnbgw::checkpoint {

struct Store::FileHeader {
    std::array<char, 8> magic;
    std::uint32_t version;
    std::uint32_t overflowed;
    std::uint64_t committed;            ///< The last transaction that counts
    std::uint64_t end;                  ///< Of the last slot
    std::array<std::uint64_t, 2> sums;  ///< After an even and an odd transaction
};

/// A record is never changed in place. Its slot counts from one transaction until another.
struct Store::SlotHeader {
    std::uint64_t born;
    std::uint64_t died;  ///< Zero until it is replaced or erased
    std::uint32_t checksum;
    std::uint32_t size;
    Kind kind;
    std::uint8_t size_class;
    std::array<std::uint8_t, 6> unused;

    [[nodiscard]] std::uint8_t* record() { return reinterpret_cast<std::uint8_t*>(this + 1); }
};

namespace {

constexpr std::array<char, 8> store_magic{'h', 'n', 'b', 'g', 'w', 'c', 'k', 'p'};
constexpr std::size_t slot_unit = 32;
constexpr std::size_t first_slot = 2 * slot_unit;
constexpr std::size_t growth_step = 256 << 10;
constexpr std::size_t small_classes = 16;

/// In steps of 32 octets up to 512, and then doubling.
std::size_t bytes_of_class(std::size_t size_class) {
    return size_class < small_classes ? slot_unit * (size_class + 1)
                                      : slot_unit * small_classes << (size_class + 1 - small_classes);
}

std::size_t class_for_bytes(std::size_t bytes) {
    const std::size_t units = (bytes - 1) / slot_unit;
    return units < small_classes ? units : small_classes - 1 + std::bit_width(units / small_classes);
}

std::uint32_t checksum_of(Kind kind, ByteView record) {
    std::uint64_t sum = record.size() << 8U | static_cast<std::uint8_t>(kind);
    const auto add = [&sum](const std::uint8_t* octets, std::size_t count) {
        std::uint64_t word = 0;
        std::memcpy(&word, octets, count);
        sum = std::rotl((sum ^ word) * 0x9e3779b97f4a7c15U, 29);
    };
    for (; record.size() >= 8; record = record.subspan(8)) {
        add(record.data(), 8);
    }
    if (!record.empty()) {
        add(record.data(), record.size());
    }
    return static_cast<std::uint32_t>(scramble(sum));
}

/// A process that is killed has made its stores in program order, unless the compiler has moved them.
void store_in_order(std::uint64_t& field, std::uint64_t value) {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    std::atomic_ref(field).store(value, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
}

}  // namespace

Result<std::unique_ptr<Store>> Store::open(int descriptor) {
    std::unique_ptr<Store> store(new Store(descriptor));
    struct stat status {};
    if (fstat(descriptor, &status) != 0 ||
        !store->map(std::max<std::size_t>(status.st_size, sizeof(FileHeader) + first_slot))) {
        return fail("cannot map the checkpoint: {}", std::strerror(errno));
    }
    if (status.st_size == 0) {
        store->file() = {.magic = store_magic, .version = format_version, .end = first_slot};
    }
    return store->recover().and_then([&] { return store->descriptors_->restore(); }).map([&] {
        return std::move(store);
    });
}

Store::Store(int descriptor) : descriptor_(descriptor), descriptors_(std::make_unique<Descriptors>(*this)) {}

Store::~Store() {
    if (memory_ != nullptr) {
        munmap(memory_, mapped_);
    }
}

Store::FileHeader& Store::file() const {
    return *reinterpret_cast<FileHeader*>(memory_);
}

Store::SlotHeader& Store::at(Slot slot) const {
    return *reinterpret_cast<SlotHeader*>(memory_ + slot.value * slot_unit);
}

bool Store::map(std::size_t bytes) {
    // The pages are taken now, so that a lack of them is an error and no SIGBUS.
    if (fallocate(descriptor_, 0, static_cast<off_t>(mapped_), static_cast<off_t>(bytes - mapped_)) != 0) {
        return false;
    }
    void* memory = memory_ == nullptr ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                                             MAP_SHARED | MAP_POPULATE, descriptor_, 0)
                                      : mremap(memory_, mapped_, bytes, MREMAP_MAYMOVE);
    if (memory == MAP_FAILED && errno == EAGAIN && memory_ != nullptr && std::exchange(locked_, false)) {
        munlock(memory_, mapped_);
        return map(bytes);
    }
    if (memory == MAP_FAILED) {
        return false;
    }
    if (memory_ == nullptr) {
        // Records can hold keys, which belong in no core dump and no swap. Both last as the mapping grows.
        madvise(memory, bytes, MADV_DONTDUMP);
        locked_ = mlock(memory, bytes) == 0;
    }
    memory_ = static_cast<std::uint8_t*>(memory);
    mapped_ = bytes;
    return true;
}

Result<> Store::recover() {
    const FileHeader header = file();
    if (header.magic != store_magic || header.version == 0 || header.end < first_slot ||
        header.end > mapped_ || header.committed >> 62U != 0) {
        return fail("the checkpoint's header is damaged");
    }
    if (header.version > format_version) {
        return fail("the checkpoint has format {}, and this program reads up to {}", header.version,
                    format_version);
    }
    if (overflowed()) {
        return fail("the checkpoint is incomplete, as memory ran out");
    }
    found_version_ = header.version;
    transaction_ = header.committed + 1;
    for (std::size_t offset = first_slot; offset < header.end;) {
        const Slot slot(offset / slot_unit);
        SlotHeader& found = at(slot);
        if (header.end - offset < slot_unit || found.size_class >= size_classes ||
            bytes_of_class(found.size_class) > header.end - offset ||
            found.size > bytes_of_class(found.size_class) - sizeof(SlotHeader)) {
            return fail("the checkpoint is damaged at octet {}", offset);
        }
        offset += bytes_of_class(found.size_class);
        // The processor does not read ahead into the next page by itself.
        __builtin_prefetch(memory_ + offset + 4096);
        __builtin_prefetch(memory_ + offset + 4096 + 64);
        if (found.born > header.committed || (found.died != 0 && found.died <= header.committed)) {
            store_in_order(found.died, std::max<std::uint64_t>(header.committed, 1));
            recycle(slot);
            continue;
        }
        if (found.checksum != checksum_of(found.kind, read(slot))) {
            return fail("a record of kind {} in the checkpoint is damaged",
                        static_cast<unsigned>(found.kind));
        }
        if (found.died != 0) {  // A store would make the processor write every line back
            found.died = 0;
        }
        sum_ += found.checksum;
        ++record_count_;
        found_[static_cast<std::size_t>(found.kind)].push_back(slot);
    }
    if (sum_ != header.sums[header.committed % 2]) {
        return fail("records are missing from the checkpoint");
    }
    return {};
}

Slot Store::allocate(std::size_t bytes) {
    const std::size_t size_class = class_for_bytes(bytes);
    if (std::vector<Slot>& free = free_[size_class]; !free.empty()) {
        const Slot slot = free.back();
        free.pop_back();
        return slot;
    }
    const std::size_t end = file().end + bytes_of_class(size_class);
    if (end / slot_unit > UINT32_MAX || (end > mapped_ && !map((end / growth_step + 1) * growth_step))) {
        return {};
    }
    const Slot slot(file().end / slot_unit);
    at(slot) = {.born = transaction_, .size_class = static_cast<std::uint8_t>(size_class)};
    store_in_order(file().end, end);
    return slot;
}

void Store::recycle(Slot slot) {
    SlotHeader& header = at(slot);
    std::memset(header.record(), 0, std::exchange(header.size, 0));
    free_[header.size_class].push_back(slot);
}

void Store::put(Slot& slot, Kind kind, ByteView record) {
    erase(slot);
    if (!overflowed() && record.size() <= largest_record) {
        slot = allocate(sizeof(SlotHeader) + record.size());
    }
    if (slot == Slot()) {
        file().overflowed = 1;
        return;
    }
    SlotHeader& header = at(slot);
    store_in_order(header.born, transaction_);
    header.died = 0;
    header.kind = kind;
    header.size = record.size();
    header.checksum = checksum_of(kind, record);
    std::copy(record.begin(), record.end(), header.record());
    sum_ += header.checksum;
    ++record_count_;
    changed_ = true;
}

void Store::erase(Slot& slot) {
    if (slot == Slot()) {
        return;
    }
    at(slot).died = transaction_;
    sum_ -= at(slot).checksum;
    --record_count_;
    dying_.push_back(std::exchange(slot, {}));
    changed_ = true;
}

void Store::commit() {
    if (!std::exchange(changed_, false)) {
        return;
    }
    file().version = format_version;
    file().sums[transaction_ % 2] = sum_;
    store_in_order(file().committed, transaction_++);
    for (const Slot slot : dying_) {
        recycle(slot);
    }
    dying_.clear();
}

ByteView Store::read(Slot slot) const {
    return slot != Slot() ? ByteView(at(slot).record(), at(slot).size) : ByteView();
}

void Store::expect(Slot slot) const {
    prefetch(reinterpret_cast<const std::array<std::uint8_t, 3 * slot_unit>*>(&at(slot)));
}

Result<> Store::restore(Kind kind, const std::function<Result<>(Slot, ByteView)>& visit) {
    constexpr std::size_t ahead = 8;
    const std::vector<Slot> slots = std::exchange(found_[static_cast<std::size_t>(kind)], {});
    for (std::size_t next = 0; next < slots.size(); ++next) {
        SlotHeader& soon = at(slots[std::min(next + ahead, slots.size() - 1)]);
        __builtin_prefetch(&soon);
        __builtin_prefetch(soon.record() + slot_unit);
        if (auto visited = visit(slots[next], read(slots[next])); !visited) {
            return visited;
        }
    }
    return {};
}

bool Store::overflowed() const {
    return file().overflowed != 0;
}

}  // namespace hnbgw::checkpoint
