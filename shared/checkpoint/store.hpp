#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "shared/bytes.hpp"
#include "shared/ids.hpp"
#include "shared/result.hpp"

/// The copy of the gateway's state that its successor starts from. docs/checkpoint.md has the format.
namespace hnbgw::checkpoint {

inline constexpr std::uint32_t format_version = 1;

/// Part of the format: a number keeps its meaning for good.
enum class Kind : std::uint8_t {
    // The daemon: 1 to 15
    descriptor = 1,
    static_bearer = 2,
    // SCTP: 16 to 31
    sctp_transport = 16,
    sctp_association = 17,
    sctp_output = 18,
    // M3UA and SCCP: 32 to 47
    m3ua_link = 32,
    m3ua_routes = 33,
    m3ua_link_selection = 34,
    m3ua_diverted = 35,
    sccp_node = 36,
    sccp_connection = 37,
    sccp_frozen_reference = 38,
    sccp_subsystems = 39,
    sccp_unitdata = 40,
    // The user plane: 48 to 63
    flow_table = 48,
    flow = 49,
    kernel_link = 50,
    // Signalling: 64 to 95
    cell = 64,
    ue = 65,
    connection = 66,
    relocation = 67,
    wait = 68,
    core_node = 69,
    iurh_link = 70,
    rnc = 71,
};

/// Where a record lies. Its owner keeps it, and zero means that there is no record yet.
using Slot = Id<struct SlotTag, std::uint32_t>;

class Descriptors;

/// Records in a memory file. Whenever the process dies, the file holds them as they were at the last
/// `commit`.
class Store {
public:
    static constexpr std::size_t largest_record = 8 * mebibyte;

    /// Takes over what the file holds, or sets an empty one up. Fails if it is damaged or of a later format.
    /// The descriptor stays the caller's.
    [[nodiscard]] static Result<std::unique_ptr<Store>> open(int descriptor);
    Store(const Store&) = delete;
    Store& operator=(const Store&) = delete;
    ~Store();

    /// Adds or replaces a record, and updates `slot`.
    void put(Slot& slot, Kind kind, ByteView record);
    void erase(Slot& slot);
    void commit();
    /// Since the last commit.
    [[nodiscard]] bool has_changes() const { return changed_; }
    [[nodiscard]] Descriptors& descriptors() { return *descriptors_; }

    /// Good until the next `put`.
    [[nodiscard]] ByteView read(Slot slot) const;
    /// Prefetches for a `read`, `put` or `erase` that is to come.
    void expect(Slot slot) const;
    /// Hands over the records of a kind that `open` found, in no order, and stops at the first failure.
    /// The visitor must keep or erase each slot.
    [[nodiscard]] Result<> restore(Kind kind, const std::function<Result<>(Slot, ByteView)>& visit);

    /// That of the release which wrote the records that `open` found.
    [[nodiscard]] std::uint32_t found_version() const { return found_version_; }
    /// How many records `restore` would hand over.
    [[nodiscard]] std::size_t found_count(Kind kind) const {
        return found_[static_cast<std::size_t>(kind)].size();
    }
    /// The number of the one that the next commit ends, if anything has changed by then.
    [[nodiscard]] std::uint64_t transaction() const { return transaction_; }
    [[nodiscard]] std::size_t record_count() const { return record_count_; }
    [[nodiscard]] std::size_t bytes() const { return mapped_; }
    /// There was no memory for a record. Nothing more is stored, and `open` will refuse the file.
    [[nodiscard]] bool overflowed() const;
    /// False if RLIMIT_MEMLOCK is too low to keep the records out of swap.
    [[nodiscard]] bool locked() const { return locked_; }

private:
    struct FileHeader;
    struct SlotHeader;
    static constexpr std::size_t size_classes = 32;

    explicit Store(int descriptor);
    [[nodiscard]] FileHeader& file() const;
    [[nodiscard]] SlotHeader& at(Slot slot) const;
    [[nodiscard]] bool map(std::size_t bytes);
    [[nodiscard]] Result<> recover();
    [[nodiscard]] Slot allocate(std::size_t bytes);
    void recycle(Slot slot);

    int descriptor_;
    std::uint8_t* memory_ = nullptr;
    std::size_t mapped_ = 0;
    std::uint32_t found_version_ = format_version;
    std::uint64_t transaction_ = 1;
    std::uint64_t sum_ = 0;  ///< Of the checksums of all records, so that a missing one shows too
    std::size_t record_count_ = 0;
    bool changed_ = false;
    bool locked_ = true;
    std::unique_ptr<Descriptors> descriptors_;
    std::vector<Slot> dying_;  ///< Still part of the last commit
    std::array<std::vector<Slot>, size_classes> free_;
    std::array<std::vector<Slot>, 256> found_;  ///< By kind
};

}  // namespace hnbgw::checkpoint
