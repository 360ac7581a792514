#include "bench/sim/traffic/traffic.hpp"

#include <algorithm>

namespace hnbgw::sim {

Traffic::Traffic(std::uint32_t phone, const TrafficSettings& settings, MediaCounters& total, Timers& timers,
                 Waiter& script)
    : settings_(settings),
      timers_(timers),
      script_(script),
      total_(total),
      senders_{{{"uplink voice", {4 * phone, Domain::cs, Direction::uplink, own_, script}},
                {"uplink data", {4 * phone + 1, Domain::ps, Direction::uplink, own_, script}},
                {"downlink voice", {4 * phone + 2, Domain::cs, Direction::downlink, own_, script}},
                {"downlink data", {4 * phone + 3, Domain::ps, Direction::downlink, own_, script}}}} {}

Traffic::~Traffic() {
    for (const auto& [path, counters] : own_.paths) {
        if (!media_[path.domain].ignored) {
            total_.paths[path].add(counters);
        }
    }
    if (!media_.cs.ignored) {
        total_.voice.add(own_.voice);
    }
}

std::unique_ptr<Termination> Traffic::open(MediaHost& host, Side side, std::uint32_t site) {
    const Direction incoming = side == Side::cell ? Direction::downlink : Direction::uplink;
    // NOLINTNEXTLINE(modernize-make-unique): its members cannot be moved
    return std::unique_ptr<Termination>(
        new Termination{site,
                        {host, sender(Domain::cs, incoming).stream, site, script_, settings_.tolerate_loss},
                        {host, side, sender(Domain::ps, incoming).stream, site, settings_.data_size}});
}

void Traffic::start(Termination& radio, Termination& core, std::span<const Domain> domains) {
    radio_ = &radio;
    core_ = &core;
    for (const Domain domain : domains) {
        media_[domain].started = true;
        media_[domain].due = timers_.now();
        tick(domain);
    }
}

void Traffic::move_phone(Termination& radio) {
    radio_ = &radio;
    ++visit_;
    core_->voice.follow(radio.site);
    core_->data.follow(radio.site);
}

void Traffic::tick(Domain domain) {
    // A simulator that was held up does not make up for all of it in one burst.
    constexpr Duration longest_backlog = 20ms;
    const Duration interval =
        domain == Domain::cs ? VoiceEnd::frame_time : Duration(1s) / settings_.data_rate;
    TimePoint& due = media_[domain].due;
    const TimePoint now = timers_.now();
    for (due = std::max(due, now - longest_backlog); due <= now; due += interval) {
        send(sender(domain, Direction::uplink), radio_->end(domain));
        send(sender(domain, Direction::downlink), core_->end(domain));
    }
    timers_.start(media_[domain].timer, due - now, [this, domain] { tick(domain); });
}

void Traffic::send(Sender& from, BearerEnd& end) {
    // A window of lost packets would stay full for ever.
    constexpr Duration longest_hold = 250ms;
    const bool window_full = settings_.window != 0 && from.stream.under_way() >= settings_.window;
    if (!window_full || timers_.now() - from.last_sent >= longest_hold) {
        end.send(from.stream.next_stamp(radio_->site, visit_));
        from.last_sent = timers_.now();
    }
}

bool Traffic::is_awaited(const Sender& from) const {
    return media_[from.stream.domain()].started && !media_[from.stream.domain()].ignored;
}

Task<> Traffic::flowing() {
    for (Sender& each : senders_) {
        each.awaited_from = each.stream.sent();
    }
    for (const Sender& each : senders_) {
        if (is_awaited(each)) {
            co_await script_.until([&] { return each.stream.arrived_up_to() > each.awaited_from; },
                                   each.name);
        }
    }
}

Task<> Traffic::drain() {
    for (Sender& each : senders_) {
        each.awaited_from = std::exchange(each.drained, each.stream.sent());
    }
    const Duration limit =
        settings_.tolerate_loss ? std::min<Duration>(1s, script_.patience()) : script_.patience();
    co_await script_.at_most(limit, [this] {
        return std::ranges::all_of(senders_, [this](const Sender& each) {
            return !is_awaited(each) || each.stream.all_arrived(each.awaited_from, each.drained);
        });
    });
}

}  // namespace hnbgw::sim
