#include "dplane/ports/socket/socket_batch.hpp"

#include <liburing.h>

#include <array>

namespace hnbgw::dplane {
namespace {

template <typename SystemCall>
SocketBatch::Successes run_one_by_one(SystemCall call, std::span<const int> sockets,
                                      std::span<mmsghdr> messages) {
    SocketBatch::Successes successes;
    for (std::size_t at = 0; at < sockets.size(); ++at) {
        const ssize_t size = call(sockets[at], &messages[at].msg_hdr, MSG_DONTWAIT);
        successes[at] = size >= 0;
        messages[at].msg_len = size;
    }
    return successes;
}

}  // namespace

SocketBatch::SocketBatch(bool tries_io_uring) {
    auto ring = std::make_unique<io_uring>();
    // The flag keeps one bad request from holding back the rest. Kernels before 5.18 refuse it.
    if (tries_io_uring && io_uring_queue_init(max_burst, ring.get(), IORING_SETUP_SUBMIT_ALL) == 0) {
        ring_.reset(ring.release());
    }
}

void SocketBatch::Close::operator()(io_uring* ring) const {
    io_uring_queue_exit(ring);
    delete ring;
}

SocketBatch::Successes SocketBatch::receive(std::span<const int> sockets, std::span<mmsghdr> messages) {
    return ring_ && sockets.size() > 1 ? run_on_ring(IORING_OP_RECVMSG, sockets, messages)
                                       : run_one_by_one(recvmsg, sockets, messages);
}

unsigned SocketBatch::send(std::span<const int> sockets, std::span<mmsghdr> messages) {
    return (ring_ && sockets.size() > 1 ? run_on_ring(IORING_OP_SENDMSG, sockets, messages)
                                        : run_one_by_one(sendmsg, sockets, messages))
        .count();
}

/// With MSG_DONTWAIT the kernel carries each request out as it takes it, and never later or out of order.
SocketBatch::Successes SocketBatch::run_on_ring(int operation, std::span<const int> sockets,
                                                std::span<mmsghdr> messages) {
    for (std::size_t at = 0; at < sockets.size(); ++at) {
        io_uring_sqe* request = io_uring_get_sqe(ring_.get());
        io_uring_prep_rw(operation, request, sockets[at], &messages[at].msg_hdr, 1, 0);
        request->msg_flags = MSG_DONTWAIT;
        request->user_data = at;
    }
    io_uring_submit(ring_.get());
    Successes successes;
    std::array<io_uring_cqe*, max_burst> results;
    const unsigned count = io_uring_peek_batch_cqe(ring_.get(), results.data(), results.size());
    for (const io_uring_cqe* result : std::span(results).first(count)) {
        successes[result->user_data] = result->res >= 0;
        messages[result->user_data].msg_len = result->res;
    }
    io_uring_cq_advance(ring_.get(), count);
    if (count != sockets.size()) [[unlikely]] {
        ring_.reset();  // The kernel lacked memory for the rest, which must not run in a later turn
    }
    return successes;
}

}  // namespace hnbgw::dplane
