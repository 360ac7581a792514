#pragma once

#include <sys/socket.h>

#include <array>
#include <span>

#include "cplane/sctp/transport.hpp"
#include "shared/checkpoint/descriptors.hpp"

namespace hnbgw::sctp {

/// What has been read and sent since the last commit. A kill usually lands inside a system call, so the
/// headers that recvmmsg and sendmmsg fill in lie here, in memory that outlives the process: the kernel
/// itself keeps the journal. docs/checkpoint.md has the layout.
class Journal {
public:
    static constexpr std::size_t file_size = 512 << 10;
    static constexpr std::size_t largest_piece = 64 << 10;
    static constexpr std::size_t batch = 32;

    /// How far processes have got with an input.
    enum class Attempt : std::uint64_t { none, first, failed_once, second, quarantined };

    /// One read. Its octets follow it.
    struct Input {
        AssociationId association;
        Attempt attempt;
        mmsghdr header;
        std::array<std::uint8_t, 48> control;

        [[nodiscard]] ByteView octets() const {
            return {reinterpret_cast<const std::uint8_t*>(this + 1), header.msg_len};
        }
        /// Around its handler, so that a successor can tell which input was fatal.
        void begin_attempt();
        void end_attempt();
    };

    /// Messages from the front of one send queue.
    struct Sent {
        AssociationId association;
        std::size_t count = 0;
    };

    /// Takes over the predecessor's, or makes an empty one. Fails if it is damaged.
    [[nodiscard]] static Result<std::unique_ptr<Journal>> open(checkpoint::Store& store);
    Journal(const Journal&) = delete;
    Journal& operator=(const Journal&) = delete;
    ~Journal();

    /// What predecessors read and did not commit, in order. It becomes part of this transaction.
    [[nodiscard]] std::vector<Input*> take_uncommitted();
    /// Ready for recvmmsg. Null if there is no room until the next commit.
    [[nodiscard]] Input* next_input(AssociationId association);
    /// Wipes the input of a turn that has been committed.
    void discard_input();

    /// What the predecessor sent after its last commit.
    [[nodiscard]] Sent sent_uncommitted() const;
    /// Headers for sendmmsg, of which none is marked as sent. They count until the next commit.
    [[nodiscard]] std::span<mmsghdr> next_output(AssociationId association, std::size_t count);

private:
    struct Header;

    Journal(checkpoint::Store& store, checkpoint::KeptDescriptor file, void* memory);
    [[nodiscard]] Header& header() const;
    [[nodiscard]] Input& input_at(std::size_t offset) const;
    /// Moves `end_` past the last read, if that gave anything.
    bool pass_input();
    [[nodiscard]] Result<> recover();

    checkpoint::Store& store_;
    checkpoint::KeptDescriptor file_;
    std::uint8_t* memory_;
    std::size_t end_;
    iovec buffer_{};
    std::vector<Input*> uncommitted_;
};

}  // namespace hnbgw::sctp
