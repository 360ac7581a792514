#pragma once

#include "dplane/flows/flow_record.hpp"
#include "shared/checkpoint/archive.hpp"

// How the types that several of the user plane's records share are stored.

namespace hnbgw::dplane {

template <typename Archive>
void fields(Archive& archive, WireAddress& address) {
    checkpoint::stored_as(archive, address, address.octets(), [](ByteView octets) {
        const std::optional<IpAddress> read = IpAddress::from_octets(octets);
        return read ? std::optional(WireAddress(*read)) : std::nullopt;
    });
}

template <typename T>
void fields(auto& archive, PerSide<T>& both) {
    archive(both.cell, both.core);
}

/// For a bit-field, to which no reference can be bound. Returns what to assign to it when reading.
template <typename T>
[[nodiscard]] T bit_field(auto& archive, T value, std::type_identity_t<T> last) {
    archive(checkpoint::up_to(value, last));
    return value;
}

}  // namespace hnbgw::dplane
