#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "shared/bytes.hpp"
#include "shared/ids.hpp"

/// What HNBAP, RUA, RANAP and RNA have in common. Enumerations are in wire order. An optional list or
/// octet string is absent when it is empty.
namespace hnbgw::asn1 {

enum class Criticality : std::uint8_t { reject, ignore, notify };
/// Only RANAP has `outcome`.
enum class PduKind : std::uint8_t { initiating, successful, unsuccessful, outcome };
enum class TypeOfError : std::uint8_t { not_understood, missing };
enum class CsgMembership : std::uint8_t { member, non_member };

struct IeDiagnostics {
    Criticality criticality = Criticality::reject;
    std::uint16_t id = 0;
    TypeOfError error = TypeOfError::not_understood;
    bool operator==(const IeDiagnostics&) const = default;
};

struct CriticalityDiagnostics {
    std::optional<std::uint8_t> procedure_code{};
    std::optional<PduKind> triggering_message{};
    std::optional<Criticality> procedure_criticality{};
    std::vector<IeDiagnostics> ies{};
    bool operator==(const CriticalityDiagnostics&) const = default;
};

/// A cell's name among its neighbours: the HNB RNL Identity.
struct GlobalCellId {
    Plmn plmn;
    CellIdentity cell;
    bool operator==(const GlobalCellId&) const = default;
};
[[nodiscard]] std::string describe(const GlobalCellId& id);

/// In RANAP an id above 4095 travels as Extended RNC-ID.
struct GlobalRncId {
    Plmn plmn;
    RncId rnc;
    bool operator==(const GlobalRncId&) const = default;
};

struct Lai {
    Plmn plmn;
    Lac lac;
    bool operator==(const Lai&) const = default;
};

struct Rai {
    Lai lai;
    Rac rac;
    bool operator==(const Rai&) const = default;
};

/// A lenient receiver overlooks the order and repetition of IEs, extensions that it cannot read, and the lack
/// of an IE that it can do without.
enum class Strictness : std::uint8_t { strict, lenient };

/// What to do about a received PDU, by TS 25.469 clause 10 and its twins in TS 25.468 and 25.471:
/// send `answer` if there is one, and act on `message` if there is one.
template <typename Message>
struct Decoded {
    std::optional<Message> message{};
    /// Without a message: the procedure's failure message or an Error Indication, or empty if nothing may
    /// be sent. With a message: the Error Indication that reports `notify`, else empty.
    Bytes answer{};
    /// IEs that were skipped and that the sender wants to hear of. A caller whose response has room for
    /// them may put them there in place of sending `answer`.
    std::optional<CriticalityDiagnostics> notify{};
    /// For the log: why there is no message, or what `notify` is about.
    std::string reason{};
};

/// Overwrites memory in a way that the optimiser may not remove.
void wipe(void* memory, std::size_t size);

template <typename T>
struct WipingAllocator {
    using value_type = T;

    WipingAllocator() = default;
    template <typename Other>
    explicit WipingAllocator(const WipingAllocator<Other>& /*other*/) {}

    T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
    void deallocate(T* memory, std::size_t count) {
        wipe(memory, count * sizeof(T));
        std::allocator<T>().deallocate(memory, count);
    }
    bool operator==(const WipingAllocator&) const = default;
};

/// Octets that may hold keys. Their memory is wiped when it is freed.
using SecretBytes = std::vector<std::uint8_t, WipingAllocator<std::uint8_t>>;

/// The encoding that a value was decoded from; empty in one built by hand. Encoding starts from it and
/// applies only the members that were changed, so all else passes through bit for bit. It takes no part in
/// comparisons.
struct Original {
    SecretBytes octets{};
    bool operator==(const Original& /*other*/) const { return true; }
};

}  // namespace hnbgw::asn1
