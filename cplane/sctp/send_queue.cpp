#include "cplane/sctp/send_queue.hpp"

#include <algorithm>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::sctp {
namespace {

/// As a record it then takes 4 KiB.
constexpr std::size_t block_size = 4032;
/// The length, the payload protocol and the stream.
constexpr std::size_t message_header_size = 4 + 4 + 2;

Message first_message_in(ByteView packed) {
    return {read_big_endian(packed.subspan(4, 4)),
            static_cast<std::uint16_t>(read_big_endian(packed.subspan(8, 2))),
            packed.subspan(message_header_size, read_big_endian(packed.first(4)))};
}

}  // namespace

void SendQueue::push(const Message& message) {
    const std::size_t needed = message_header_size + message.octets.size();
    if (blocks_.empty() || blocks_.back().octets.size() + needed > block_size) {
        blocks_.push_back({.serial = blocks_.empty() ? 0 : blocks_.back().serial + 1});
        blocks_.back().octets.reserve(std::max(needed, block_size));
    }
    blocks_.back().saved = false;
    Bytes& block = blocks_.back().octets;
    append_big_endian(block, message.octets.size(), 4);
    append_big_endian(block, message.ppid, 4);
    append_big_endian(block, message.stream, 2);
    block.insert(block.end(), message.octets.begin(), message.octets.end());
    bytes_ += message.octets.size();
}

Message SendQueue::front() const {
    return first_message_in(ByteView(blocks_.front().octets).subspan(front_offset_));
}

std::span<Message> SendQueue::peek(std::span<Message> room) const {
    ByteView rest = ByteView(blocks_.front().octets).subspan(front_offset_);
    std::size_t count = 0;
    for (; count < room.size() && !rest.empty(); ++count) {
        room[count] = first_message_in(rest);
        rest = rest.subspan(message_header_size + room[count].octets.size());
    }
    return room.first(count);
}

void SendQueue::pop(checkpoint::Store* store) {
    const std::size_t size = front().octets.size();
    bytes_ -= size;
    front_offset_ += message_header_size + size;
    blocks_.front().saved = false;
    if (front_offset_ == blocks_.front().octets.size()) {
        pop_block(store);
    }
}

void SendQueue::clear(checkpoint::Store* store) {
    while (!empty()) {
        pop_block(store);
    }
    bytes_ = 0;
}

void SendQueue::pop_block(checkpoint::Store* store) {
    if (store != nullptr) {
        store->erase(blocks_.front().slot);
    }
    blocks_.pop_front();
    front_offset_ = 0;
}

/// Only the two ends of the queue change.
void SendQueue::save(checkpoint::Store& store, checkpoint::Writer& writer, AssociationId association) {
    const auto put = [&](Block& block) {
        const ByteView octets =
            ByteView(block.octets).subspan(&block == &blocks_.front() ? front_offset_ : 0);
        store.put(block.slot, checkpoint::Kind::sctp_output,
                  writer.clear()(association, block.serial, octets).record());
        block.saved = true;
    };
    for (auto block = blocks_.rbegin(); block != blocks_.rend() && !block->saved; ++block) {
        put(*block);
    }
    if (!empty() && !blocks_.front().saved) {
        put(blocks_.front());
    }
}

bool SendQueue::restore(checkpoint::Slot slot, std::uint64_t serial, ByteView octets) {
    if (octets.empty() || (!empty() && serial != blocks_.back().serial + 1)) {
        return false;
    }
    for (ByteView rest = octets; !rest.empty();) {
        const std::size_t size = rest.size() > message_header_size ? read_big_endian(rest.first(4)) : 0;
        if (size == 0 || size > rest.size() - message_header_size) {
            return false;
        }
        bytes_ += size;
        rest = rest.subspan(message_header_size + size);
    }
    blocks_.push_back({to_bytes(octets), serial, slot, true});
    return true;
}

}  // namespace hnbgw::sctp
