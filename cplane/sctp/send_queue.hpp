#pragma once

#include <list>
#include <span>

#include "cplane/sctp/socket.hpp"
#include "shared/checkpoint/store.hpp"

namespace hnbgw::checkpoint {
class Writer;
}

namespace hnbgw::sctp {

/// Messages that wait for room in a send buffer, or for a commit. They are packed into blocks, so that short
/// ones cost little more than their octets. In a store, each block is a record.
class SendQueue {
public:
    void push(const Message& message);
    /// Good until the queue changes.
    [[nodiscard]] Message front() const;
    /// Fills the start of `room` with the first few, and returns that part.
    [[nodiscard]] std::span<Message> peek(std::span<Message> room) const;
    /// The store is the one to which it was saved, or else null.
    void pop(checkpoint::Store* store);
    void clear(checkpoint::Store* store);

    [[nodiscard]] bool empty() const { return blocks_.empty(); }
    /// Of the messages alone.
    [[nodiscard]] std::size_t bytes() const { return bytes_; }

    /// Writes the blocks that have changed.
    void save(checkpoint::Store& store, checkpoint::Writer& writer, AssociationId association);
    /// In the order of their serials. False if the block is damaged.
    [[nodiscard]] bool restore(checkpoint::Slot slot, std::uint64_t serial, ByteView octets);

private:
    struct Block {
        Bytes octets;
        std::uint64_t serial = 0;
        checkpoint::Slot slot{};
        bool saved = false;
    };

    void pop_block(checkpoint::Store* store);

    std::list<Block> blocks_;
    std::size_t front_offset_ = 0;
    std::size_t bytes_ = 0;
};

}  // namespace hnbgw::sctp
