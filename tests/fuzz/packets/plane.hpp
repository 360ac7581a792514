#pragma once

#include "dplane/control/engine.hpp"
#include "dplane/runtime/buffers.hpp"
#include "tests/dplane/support/packets.hpp"
#include "tests/fuzz/harness/target.hpp"

namespace hnbgw::dplane::test {
class MemoryPort;
}

namespace hnbgw::fuzz {

namespace wire = dplane::test;

/// A user plane with two workers on a port in memory. It is slow to open, so all inputs share one.
class Plane {
public:
    static constexpr std::uint16_t multiplex_port = 2002;

    [[nodiscard]] static Plane& shared();
    [[nodiscard]] static std::vector<PortSettings> ports();

    [[nodiscard]] dplane::Engine& engine() { return *engine_; }
    /// Pools that the workers do not use.
    [[nodiscard]] const dplane::FrameSource& spare_source() const { return spare_.source(0); }
    /// An mbuf whose room ends with the frame, so that the sanitizer reports any access beyond that.
    /// One for more than 2 KiB has no such fence.
    [[nodiscard]] rte_mbuf* allocate_fenced(std::size_t length);

    void inject(const Bytes& frame, unsigned worker);
    /// Runs the control thread and the workers until all are idle. Returns what they have sent.
    std::vector<Bytes> settle();
    /// The counters add up, and every mbuf that they do not call held is back.
    void require_balance();

    TimePoint now{1000s};
    /// How far the workers may write beyond the next frames that arrive.
    unsigned slack = 0;

private:
    Plane();

    wire::MemoryPort* port_ = nullptr;
    std::unique_ptr<dplane::Engine> engine_;
    dplane::Buffers spare_;
    rte_mempool* fenced_ = nullptr;
};

}  // namespace hnbgw::fuzz
