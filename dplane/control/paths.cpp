#include "dplane/control/paths.hpp"

#include <algorithm>

#include "shared/log.hpp"

namespace hnbgw::dplane {

void Paths::use(const Leg& leg) {
    const IpAddress peer = leg.address.address();
    Path& path = paths_[peer];
    if (path.bearers++ != 0) {
        return;
    }
    network_.known_peers().add(peer);
    // The path may outlive this leg, so it takes a reference of its own to the leg's next hop.
    const auto local = static_cast<AddressIndex>(leg.local);
    path.request = {Command::Kind::echo_request, leg.address, network_.acquire_next_hop(local, peer).value(),
                    local};
    if (settings_.echo_interval > 0s) {
        rest(path, Clock::now());
    }
}

void Paths::release(const Leg& leg) {
    const IpAddress peer = leg.address.address();
    if (Path& path = paths_[peer]; --path.bearers == 0) {
        network_.release_next_hop(path.request.hop);
        network_.known_peers().remove(peer);
        paths_.erase(peer);
    }
}

void Paths::on_echo_response(const WireAddress& sender, std::uint16_t sequence, TimePoint now) {
    Path* const path = paths_.find(sender.address());
    if (path == nullptr || path->attempts == 0 || path->request.number != sequence) {
        return;
    }
    if (std::exchange(path->failed, false)) {
        log::info("GTP-U path to {} is up again", sender.address());
    }
    rest(*path, now);
}

void Paths::probe(TimePoint now) {
    constexpr unsigned most_at_once = 128;
    for (unsigned done = 0; done < most_at_once && !waiting_.empty() && waiting_.front().due <= now; ++done) {
        Path& path = waiting_.front();
        if (path.attempts < settings_.echo_attempts) {
            send_request(path, now);
            continue;
        }
        if (!std::exchange(path.failed, true)) {
            log::warning("GTP-U path to {} has failed: {} Echo Requests went unanswered",
                         path.request.peer.address(), path.attempts);
        }
        rest(path, now);
    }
    for (unsigned done = 0; done < most_at_once && !resting_.empty() && resting_.front().due <= now; ++done) {
        resting_.front().request.number = ++sequence_;
        send_request(resting_.front(), now);
    }
}

std::optional<TimePoint> Paths::next_probe() const {
    std::optional<TimePoint> next;
    for (const Queue* queue : {&resting_, &waiting_}) {
        if (!queue->empty()) {
            next = std::min(next.value_or(TimePoint::max()), queue->front().due);
        }
    }
    return next;
}

void Paths::send_request(Path& path, TimePoint now) {
    send_(path.request);
    ++path.attempts;
    path.due = now + settings_.echo_timeout;
    path.unlink();
    waiting_.push_back(path);
}

void Paths::rest(Path& path, TimePoint now) {
    path.attempts = 0;
    path.due = now + settings_.echo_interval;
    path.unlink();
    resting_.push_back(path);
}

std::vector<PathReport> Paths::reports() const {
    std::vector<PathReport> reports;
    reports.reserve(paths_.size());
    for (const auto& [peer, path] : paths_) {
        reports.push_back({peer, path.bearers, path.failed});
    }
    std::sort(reports.begin(), reports.end(),
              [](const PathReport& a, const PathReport& b) { return a.peer < b.peer; });
    return reports;
}

}  // namespace hnbgw::dplane
