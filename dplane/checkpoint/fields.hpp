#pragma once

#include "dplane/flows/flow_record.hpp"
#include "shared/checkpoint/archive.hpp"

// How the types that several of the user plane's records share are stored.

namespace hnbgw::dplane {

template <typename Archive>
void fields(Archive& archive, WireAddress& address) {
    checkpoint::stored_as(archive, address, address.octets(), [](ByteView octets) {
        if (octets.size() == sizeof(std::uint32_t)) {
            return std::optional(WireAddress::v4(load<std::uint32_t>(octets.data())));
        }
        return octets.size() == sizeof(WireAddress) ? std::optional(WireAddress::v6(octets.data()))
                                                    : std::nullopt;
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
