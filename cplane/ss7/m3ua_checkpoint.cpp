// How links and routes outlive the process.
#include "cplane/ss7/restart_effects.hpp"
#include "cplane/ss7/stack.hpp"

namespace hnbgw::ss7 {

template <typename Archive>
void RemoteAsp::fields(Archive& archive) {
    std::vector<std::uint32_t> active(active_.begin(), active_.end());
    archive(checkpoint::up_to(state_, State::active), displaced_, traffic_mode_, active);
    active_.insert(active.begin(), active.end());
    map_fields(archive, registered_, [&](std::uint32_t, std::uint32_t& point_code) { archive(point_code); });
    if constexpr (Archive::reads) {
        archive.require(std::max(active_.size(), registered_.size()) <= max_contexts);
    }
}

void M3uaLink::fields(auto& archive) {
    Duration::rep backoff = backoff_.count();
    archive(checkpoint::up_to(own_, LinkState::inactive), association_, servers_.cs.context,
            servers_.cs.registering, servers_.ps.context, servers_.ps.registering, identifier_,
            tried_registration_, withdrawn_, has_data_, relays_, attempts_,
            checkpoint::up_to(silent_beats_, max_silent_beats + 1), backoff, last_error_);
    backoff_ = std::max(settings_.reconnect_min, std::min(Duration(backoff), settings_.reconnect_max));
    past_field(archive, timers_, since_);
    timer_field(archive, timers_, state_timer_, [this] { on_state_timer(); });
    timer_field(archive, timers_, beat_timer_, [this] { beat(); });
    map_fields(archive, destination_states_, [&](PointCode, DestinationState& entry) {
        archive(entry.confirmed, entry.fresh, entry.heard, entry.looped, entry.audited, entry.unavailable,
                entry.restricted);
    });
    peer_.fields(archive);
}

void M3uaLink::save(Recorder& recorder) {
    recorder.save(record_, checkpoint::Kind::m3ua_link, [this](checkpoint::Writer& writer) {
        fields(writer(identity_of(link_, settings_), position()));
    });
}

bool M3uaLink::restore(checkpoint::Slot slot, checkpoint::Reader& reader) {
    const LinkState listening = own_;
    record_.slot = slot;
    fields(reader);
    const bool is_idle = own_ == LinkState::down || own_ == LinkState::listening;
    const bool awaits_answer = own_ >= LinkState::starting && own_ <= LinkState::activating;
    if (!reader.done() || is_idle == association_.has_value() || (awaits_answer && !state_timer_.running()) ||
        (is_idle && peer_.state() != RemoteAsp::State::down) ||
        own_ == (link_.accept ? LinkState::connecting : LinkState::listening)) {
        association_.reset();
        return false;
    }
    if (link_.accept && is_idle) {
        own_ = listening;
        state_timer_.cancel();
    } else if (!link_.accept && !is_idle) {
        // A failure shows in `check_association`, when the user can be told.
        std::ignore = transport_.claim(*association_, link_limits, *this);
    }
    if (is_idle || own_ == LinkState::connecting || settings_.heartbeat <= 0s) {
        beat_timer_.cancel();
    } else if (!beat_timer_.running()) {
        timers_.start(beat_timer_, settings_.heartbeat, [this] { beat(); });
    }
    last_error_ = printable(last_error_);
    state_ = derived_state();
    watch_backlog();
    return true;
}

void M3uaLink::check_association() {
    if (association_ && !transport_.exists(*association_)) {
        on_down(*association_, "the association did not outlive the restart");
    }
}

void M3uaListener::close_unheld() {
    for (const sctp::Restored& restored : transport_.restored(*this)) {
        if (holder_of(restored.association) == nullptr) {
            transport_.close(restored.association);
        }
    }
}

/// With one link no selection ever moves, so there is nothing to remember.
void Router::record(Selection& selection, const Transfer& transfer) {
    if (recorder_ != nullptr && links_.size() > 1) {
        recorder_->put(selection.slot, checkpoint::Kind::m3ua_link_selection,
                       Destination{transfer.destination, transfer.domain},
                       transfer.link_selection % link_selections,
                       selection.link != nullptr ? std::optional(selection.link->position()) : std::nullopt,
                       selection.last_sent);
    }
}

void Router::record(Diverted& message, std::size_t place) {
    if (recorder_ != nullptr) {
        const Transfer& transfer = message.transfer;
        recorder_->put(message.slot, checkpoint::Kind::m3ua_diverted,
                       Destination{transfer.destination, transfer.domain},
                       transfer.link_selection % link_selections, place, transfer.origin, message.data);
    }
}

Result<> Router::restore(const std::map<std::uint32_t, M3uaLink*>& restored_links) {
    constexpr auto kind = checkpoint::Kind::m3ua_link_selection;
    const auto restore_one = [&](checkpoint::Slot slot, ByteView octets) -> Result<> {
        Destination to;
        std::uint8_t number = 0;
        std::optional<std::uint32_t> position;
        checkpoint::Reader reader(octets);
        reader(to, checkpoint::up_to(number, link_selections - 1), position);
        Selection& selection = selections_[to].at(number);
        past_field(reader, timers_, selection.last_sent);
        if (!reader.done() || selection.slot != checkpoint::Slot()) {
            return Recorder::damaged(kind);
        }
        const auto found = position ? restored_links.find(*position) : restored_links.end();
        selection.link = found != restored_links.end() ? found->second : nullptr;
        // The link may have another position now.
        recorder_->store.erase(slot);
        record(selection, {.destination = to.point_code, .link_selection = number, .domain = to.domain});
        return {};
    };
    return recorder_->store.restore(kind, restore_one).and_then([this] { return restore_diverted(); });
}

Result<> Router::restore_diverted() {
    constexpr auto kind = checkpoint::Kind::m3ua_diverted;
    std::multimap<std::size_t, Diverted> by_place;
    const auto read_one = [&](checkpoint::Slot slot, ByteView octets) {
        Destination to;
        std::size_t place = 0;
        Diverted message{.slot = slot};
        Transfer& transfer = message.transfer;
        checkpoint::Reader reader(octets);
        reader(to, checkpoint::up_to(transfer.link_selection, link_selections - 1), place, transfer.origin,
               message.data);
        transfer.destination = to.point_code;
        transfer.domain = to.domain;
        reader.require(message.data.size() <= longest_diverted);
        by_place.emplace(place, std::move(message));
        return reader.done() ? Result<>() : Recorder::damaged(kind);
    };
    return recorder_->store.restore(kind, read_one).map([&] {
        for (auto& [place, message] : by_place) {
            const Transfer& transfer = message.transfer;
            Selection& selection =
                selections_[{transfer.destination, transfer.domain}].at(transfer.link_selection);
            // If its link was not taken over, the gateway may no longer be who it was.
            recorder_->store.erase(message.slot);
            if (selection.link != nullptr) {
                hold(selection, transfer, std::move(message.data));
            }
        }
    });
}

void Router::search_fields(auto& archive) {
    map_fields(archive, searches_, [&](Destination, Search& search) {
        past_field(archive, timers_, search.since);
        archive(search.too_long);
    });
}

void Stack::route_fields(auto& archive) {
    map_fields(archive, histories_, [&](Destination, RouteHistory& history) {
        archive(history.confirmed, history.trusted_until);
    });
    timer_field(archive, timers_, new_link_timer_, [this] { try_new_links(); });
    timer_field(archive, timers_, lost_route_timer_, [this] { on_lost_route_timer(); });
    router_.search_fields(archive);
}

void Stack::save() {
    if (!recorder_) {
        return;
    }
    for (M3uaLink& link : links_) {
        link.save(*recorder_);
    }
    routes_record_.changed |= router_.take_search_changes();
    recorder_->save(routes_record_, checkpoint::Kind::m3ua_routes,
                    [this](auto& writer) { route_fields(writer); });
    sccp_.save();
}

Result<> Stack::restore() {
    if (!recorder_) {
        return {};
    }
    listen();
    std::map<std::uint32_t, M3uaLink*> restored;
    const std::size_t recorded = recorder_->store.found_count(checkpoint::Kind::m3ua_link);
    return recorder_->store
        .restore(checkpoint::Kind::m3ua_link,
                 [&](checkpoint::Slot slot, ByteView octets) { return restore_link(slot, octets, restored); })
        .and_then([&] { return router_.restore(restored); })
        .and_then([this] {
            return recorder_->restore(routes_record_, checkpoint::Kind::m3ua_routes,
                                      [this](auto& reader) { route_fields(reader); });
        })
        .and_then([this] { return sccp_.restore(); })
        .map([&] {
            std::for_each(listeners_.begin(), listeners_.end(), std::mem_fn(&M3uaListener::close_unheld));
            std::for_each(links_.begin(), links_.end(), std::mem_fn(&M3uaLink::start));
            timers_.start(resume_timer_, 0s, [this, lost_one = restored.size() < recorded] {
                std::for_each(links_.begin(), links_.end(), std::mem_fn(&M3uaLink::check_association));
                if (lost_one) {
                    on_link_lost();
                }
            });
        });
}

Result<> Stack::restore_link(checkpoint::Slot slot, ByteView octets,
                             std::map<std::uint32_t, M3uaLink*>& restored) {
    Bytes identity;
    std::uint32_t position = 0;
    checkpoint::Reader reader(octets);
    reader(identity, position);
    // Of links with equal settings, each prefers its own record.
    M3uaLink* heir = nullptr;
    for (M3uaLink& link : links_) {
        if (!link.has_record() && identity_of(link.settings(), settings_) == identity &&
            (heir == nullptr || link.position() == position)) {
            heir = &link;
        }
    }
    if (reader.sound() && heir == nullptr) {
        recorder_->store.erase(slot);
        return {};
    }
    const bool is_sound =
        reader.sound() && restored.emplace(position, heir).second && heir->restore(slot, reader);
    return is_sound ? Result<>() : Recorder::damaged(checkpoint::Kind::m3ua_link);
}

}  // namespace hnbgw::ss7
