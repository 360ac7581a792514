// The part of SocketTransport that lets associations outlive the process.
#include <algorithm>
#include <tuple>

#include "cplane/sctp/socket_transport.hpp"
#include "shared/log.hpp"

namespace hnbgw::sctp {

void SocketTransport::Association::fields(auto& archive, int& descriptor, Endpoint& own, bool& aborting) {
    archive(id, descriptor, inbound, own.addresses, own.port, peer.addresses, peer.port,
            checkpoint::up_to(phase, Phase::shutting_down), streams, kept, closed, aborting, discarding,
            partial);
}

void SocketTransport::mark_queue(Association& association) {
    if (store_ != nullptr && !std::exchange(association.marked, true)) {
        marked_.push_back(association.id);
    }
}

void SocketTransport::mark(Association& association) {
    association.record_changed = true;
    mark_queue(association);
}

void SocketTransport::save() {
    if (store_ != nullptr && last_id_ != saved_id_) {
        saved_id_ = last_id_;
        store_->put(slot_, checkpoint::Kind::sctp_transport, writer_.clear()(last_id_).record());
    }
    for (const AssociationId id : marked_) {
        Association* association = associations_.find(id);
        if (association == nullptr) {
            continue;
        }
        if (std::exchange(association->record_changed, false)) {
            int descriptor = association->kept_socket().descriptor();
            bool aborting = !association->abort_reason.empty();
            association->fields(writer_.clear(), descriptor, *association->local, aborting);
            store_->put(association->slot, checkpoint::Kind::sctp_association, writer_.record());
        }
        association->queue.save(*store_, writer_, id);
    }
}

void SocketTransport::send_committed() {
    if (journal_ == nullptr) {
        return;
    }
    journal_->discard_input();
    sending_.swap(marked_);
    for (const AssociationId id : sending_) {
        if (Association* association = associations_.find(id)) {
            association->marked = false;
            send_batches(*association);
        }
    }
    sending_.clear();
}

/// The journal holds the marks of one batch, so each is committed before the next.
void SocketTransport::send_batches(Association& association) {
    if (!association.can_send() || !association.abort_reason.empty()) {
        return;
    }
    association.blocked = false;
    while (!association.queue.empty()) {
        const std::span<Message> messages = association.queue.peek(batch_);
        for (Message& message : messages) {
            message.stream = association.fold(message.stream);
        }
        const std::span<mmsghdr> headers = journal_->next_output(association.id, messages.size());
        const Written written = association.kept_socket().write_batch(messages, headers);
        note_outcome(association, written);
        if (written == Written::blocked || written == Written::too_long) {
            association.blocked = true;
            return;
        }
        for (const mmsghdr& header : headers) {
            if (header.msg_len != 0 || written == Written::broken) {
                association.queue.pop(store_);
            }
        }
        association.queue.save(*store_, writer_, association.id);
        store_->commit();
    }
    finish_draining(association);
}

/// Returns false if there is no more to read in this visit.
bool SocketTransport::read_journalled(Association& association) {
    // A successor could not replay what was read from an association that it does not know. After an overflow
    // no record gets a slot, and there will be no successor.
    const bool may_read = association.slot != checkpoint::Slot() || store_->overflowed();
    Journal::Input* input = may_read ? journal_->next_input(association.id) : nullptr;
    if (input == nullptr) {
        schedule(association);
        return false;
    }
    const Received received = association.kept_socket().read_into(input->header);
    if (input->header.msg_len == 0) {
        return take(association, received, {});
    }
    input->begin_attempt();
    const bool goes_on = take(association, received, input->octets());
    input->end_attempt();
    return goes_on;
}

Result<> SocketTransport::restore(Predecessor&& predecessor) {
    if (store_ == nullptr) {
        return {};
    }
    auto journal = Journal::open(*store_);
    if (!journal) {
        return failure_of(journal);
    }
    journal_ = std::move(*journal);
    unlisted_ = std::move(predecessor.unlisted_associations);
    resuming_ = true;
    post_turn();
    return store_
        ->restore(checkpoint::Kind::sctp_transport,
                  [this](checkpoint::Slot slot, ByteView record) -> Result<> {
                      if (std::exchange(slot_, slot) != checkpoint::Slot() ||
                          !checkpoint::Reader(record)(last_id_).done() || last_id_ >> 62U != 0) {
                          return fail("the checkpoint's record of SCTP is damaged");
                      }
                      saved_id_ = last_id_;
                      return {};
                  })
        .and_then([this] {
            return store_->restore(checkpoint::Kind::sctp_association,
                                   std::bind_front(&SocketTransport::restore_association, this));
        })
        .and_then([this] { return restore_queues(); });
}

Result<> SocketTransport::restore_association(checkpoint::Slot slot, ByteView record) {
    AssociationId id;
    const bool is_new =
        checkpoint::Reader(record)(id).sound() && id.value <= last_id_ && !associations_.contains(id);
    Association& association = associations_.add(id);
    association.local = std::make_shared<Endpoint>();
    int descriptor = -1;
    bool aborting = false;
    checkpoint::Reader reader(record);
    association.fields(reader, descriptor, *association.local, aborting);
    const bool is_sound = is_new && reader.done() && association.streams > 0 &&
                          association.phase != (association.inbound ? Phase::connecting : Phase::accepted) &&
                          (association.phase < Phase::draining || association.closed) &&
                          (association.phase >= Phase::draining || !association.closed || aborting);
    association.socket = is_sound ? factory_->reopen(descriptor) : nullptr;
    if (association.socket == nullptr) {
        associations_.erase(id);
        store_->erase(slot);
        return is_sound ? Result<>() : fail("the checkpoint's record of association {} is damaged", id);
    }
    association.socket->on_ready = [this, &association] { schedule(association); };
    association.slot = slot;
    association.restored = true;
    association.abort_reason = aborting ? "aborted" : "";
    if (!association.kept) {
        make_evictable(association);
    }
    if (association.phase >= Phase::draining) {
        start_draining(association);
    }
    schedule(association);
    unclaimed_.push_back(id);
    return {};
}

Result<> SocketTransport::restore_queues() {
    std::vector<std::tuple<AssociationId, std::uint64_t, checkpoint::Slot>> blocks;
    AssociationId id;
    std::uint64_t serial = 0;
    ByteView octets;
    Result<> listed =
        store_->restore(checkpoint::Kind::sctp_output, [&](checkpoint::Slot slot, ByteView record) {
            const bool is_sound = checkpoint::Reader(record)(id, serial, octets).done();
            blocks.emplace_back(id, serial, slot);
            return is_sound ? Result<>() : fail("a send queue in the checkpoint is damaged");
        });
    if (!listed) {
        return listed;
    }
    std::sort(blocks.begin(), blocks.end());
    for (auto& block : blocks) {
        checkpoint::Slot& slot = std::get<checkpoint::Slot>(block);
        checkpoint::Reader(store_->read(slot))(id, serial, octets);
        Association* association = associations_.find(id);
        if (association == nullptr) {
            store_->erase(slot);
        } else if (association->queue.restore(slot, serial, octets)) {
            mark_queue(*association);
        } else {
            return fail("the send queue of association {} in the checkpoint is damaged", id);
        }
    }
    const Journal::Sent sent = journal_->sent_uncommitted();
    Association* sender = associations_.find(sent.association);
    for (std::size_t count = 0; sender != nullptr && count < sent.count; ++count) {
        if (sender->queue.empty()) {
            return fail("the SCTP journal does not fit the send queue of association {}", sent.association);
        }
        sender->queue.pop(store_);
    }
    return {};
}

bool SocketTransport::hand_over(Association& association, const Limits& limits, Handler& handler) {
    if (association.handler != nullptr || association.closed) {
        return false;
    }
    association.handler = &handler;
    association.limits = limits;
    watch_message(association);
    return true;
}

void SocketTransport::claim_accepted(const Endpoint& local, const Limits& limits, Handler& handler) {
    for (const AssociationId id : unclaimed_) {
        Association* association = associations_.find(id);
        if (association != nullptr && association->inbound && *association->local == local) {
            hand_over(*association, limits, handler);
        }
    }
}

bool SocketTransport::claim(AssociationId id, const Limits& limits, Handler& handler) {
    Association* association = associations_.find(id);
    return association != nullptr && !association->inbound && hand_over(*association, limits, handler);
}

bool SocketTransport::exists(AssociationId id) const {
    const Association* association = associations_.find(id);
    return association != nullptr && association->handler != nullptr;
}

std::vector<Restored> SocketTransport::restored(const Handler& handler) const {
    std::vector<Restored> all;
    for (const auto& [id, association] : associations_) {
        if (association.restored && association.handler == &handler && association.phase == Phase::up) {
            all.push_back({id, association.peer, *association.local});
        }
    }
    return all;
}

/// In the first turn, when every handler has claimed its own.
void SocketTransport::resume() {
    for (const AssociationId id : std::exchange(unclaimed_, {})) {
        Association* association = associations_.find(id);
        if (association != nullptr && association->handler == nullptr && !association->closed) {
            start_closing(*association);
        }
    }
    for (Journal::Input* input : journal_->take_uncommitted()) {
        if (Association* association = associations_.find(input->association)) {
            replay(*association, *input);
        }
    }
    factory_->accept_again(std::move(unlisted_));
}

void SocketTransport::replay(Association& association, Journal::Input& input) {
    announce(association);
    if (!association.abort_reason.empty()) {
        return;
    }
    const Received received =
        association.kept_socket().interpret(input.header.msg_hdr.msg_flags, input.control, input.octets());
    if (input.attempt != Journal::Attempt::quarantined) {
        ++counters_.messages_replayed;
        input.begin_attempt();
        take(association, received, input.octets());
        input.end_attempt();
        return;
    }
    ++counters_.messages_quarantined;
    log::warning("dropped a message from {}: the gateway died twice while handling it", association.peer);
    if (association.limits.vital && received.kind == Received::Kind::data) {
        association.partial = {};
        association.discarding = !received.complete;
        watch_message(association);
        mark(association);
    } else {
        abort_later(association, "the gateway died twice of what the peer sent");
    }
}

}  // namespace hnbgw::sctp
