#pragma once

#include <cstddef>
#include <cstdint>

namespace hnbgw {

/// Memory that is set aside so that no procedure meets std::bad_alloc half-way. While it lives, an allocation
/// that fails is given a piece of it and tried again. If none is left, the process exits. There is one at
/// most.
class MemoryReserve {
public:
    enum class Level : std::uint8_t {
        whole,  ///< Also if there is no reserve
        drawn,
        low,  ///< Half or less is left
    };

    /// For work that can fail cleanly. While it lives, this thread gets std::bad_alloc and none of the
    /// reserve.
    class Bypass {
    public:
        Bypass();
        Bypass(const Bypass&) = delete;
        Bypass& operator=(const Bypass&) = delete;
        ~Bypass();

    private:
        bool before_;
    };

    /// Small enough to be found again in a fragmented heap.
    static constexpr std::size_t piece_size = 256 << 10;
    static constexpr std::size_t default_size = 64 << 20;

    /// The pieces are never written to, so they take address space and hardly any RAM.
    explicit MemoryReserve(std::size_t size = default_size);
    MemoryReserve(const MemoryReserve&) = delete;
    MemoryReserve& operator=(const MemoryReserve&) = delete;
    ~MemoryReserve();

    [[nodiscard]] static Level level();
    [[nodiscard]] static std::size_t bytes_left();
    /// How many pieces have ever been given out.
    [[nodiscard]] static std::uint64_t draws();
    /// Takes back as much as the heap has room for.
    static void refill();
};

}  // namespace hnbgw
