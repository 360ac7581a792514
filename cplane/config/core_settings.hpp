#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cplane/ss7/addressing.hpp"
#include "shared/ids.hpp"

namespace hnbgw {

struct NriRange {
    std::uint16_t first = 0;
    std::uint16_t last = 0;

    friend bool operator==(const NriRange&, const NriRange&) = default;
};

/// One [[msc]] or [[sgsn]].
struct CoreNodeSettings {
    PointCode point_code;
    std::string name;  ///< If not msc0, msc1, ... or sgsn0, ...
    std::vector<NriRange> nri;
    bool allow_attach = true;  ///< False drains the node: it keeps only the UEs that its NRIs name
    bool allow_emergency = false;
    std::optional<std::uint16_t> cn_id{};  ///< With the PLMN, its Global CN-ID: TS 25.413 9.2.1.46
    std::optional<Plmn> plmn{};            ///< If not the gateway's
    ss7::Addressing addressing{};

    friend bool operator==(const CoreNodeSettings&, const CoreNodeSettings&) = default;
};

/// [pool.cs] or [pool.ps], with the domain's nodes.
struct PoolSettings {
    std::uint8_t nri_bits = 10;
    std::vector<NriRange> null_nri;
    std::vector<CoreNodeSettings> nodes;

    friend bool operator==(const PoolSettings&, const PoolSettings&) = default;
};

}  // namespace hnbgw
