#pragma once

#include "cplane/runtime/event_loop.hpp"
#include "cplane/sctp/socket.hpp"
#include "shared/checkpoint/descriptors.hpp"

namespace hnbgw::sctp {

/// A one-to-one socket of the kernel's stack (RFC 6458 4).
class KernelSocket final : public KeptSocket {
public:
    [[nodiscard]] static Result<std::unique_ptr<KeptSocket>> adopt(EventLoop& loop,
                                                                   checkpoint::KeptDescriptor descriptor);

    KernelSocket(EventLoop& loop, checkpoint::KeptDescriptor descriptor)
        : loop_(loop), descriptor_(std::move(descriptor)) {}
    ~KernelSocket() override { loop_.unwatch(descriptor_.get()); }

    [[nodiscard]] Received read(std::span<std::uint8_t> buffer) override;
    [[nodiscard]] Written write(std::uint32_t ppid, std::uint16_t stream, ByteView message) override;
    [[nodiscard]] Endpoint peer() const override;
    [[nodiscard]] std::uint16_t outbound_streams() const override;
    void shut_down() override;
    void abort_on_close() override;

    [[nodiscard]] int descriptor() const override { return descriptor_.get(); }
    [[nodiscard]] Received read_into(mmsghdr& header) override;
    [[nodiscard]] Received interpret(int flags, ByteView control, ByteView octets) const override;
    [[nodiscard]] Written write_batch(std::span<const Message> messages, std::span<mmsghdr> headers) override;

private:
    Written watch_for_room(Written written);

    EventLoop& loop_;
    checkpoint::KeptDescriptor descriptor_;
    bool blocked_ = false;
    int deferred_error_ = 0;
};

}  // namespace hnbgw::sctp
