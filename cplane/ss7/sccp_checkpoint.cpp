// How SCCP's connections, subsystem states and reassemblies outlive the process.
#include "cplane/ss7/sccp.hpp"

namespace hnbgw::ss7 {
namespace {

/// Restored connections are loaded and get their timers a few at a time. That keeps the start short, and
/// spreads the Inactivity Tests and releases that are due.
constexpr std::size_t connections_per_sweep = 500;
constexpr Duration sweep_interval = 10ms;

}  // namespace

/// A connection as it is stored.
struct SccpConnections::Stored {
    ConnectionRef local;
    std::uint32_t remote = 0;
    std::uint32_t peer = 0;
    Domain domain = Domain::cs;
    State state = State::connecting;
    std::uint8_t release_cause = 0;
    std::uint8_t releases_sent = 0;
    TimePoint last_sent{};
    TimePoint deadline = TimePoint::max();  ///< None while it is active, unless a probe is pending
    std::vector<ByteView> pieces{};

    void fields(auto& archive) {
        using checkpoint::up_to;
        archive(local, up_to(remote, 0xffffff), peer, domain, up_to(state, State::releasing),
                up_to(release_cause, 15), up_to(releases_sent, 7), last_sent, deadline, pieces);
    }
};

void SccpConnections::mark(Connection& connection) {
    if (node_.recorder != nullptr && !connection.marked) {
        connection.marked = true;
        marked_.push_back(connection.local);
    }
}

void SccpConnections::node_fields(auto& archive, Ss7Variant& variant, PerDomain<std::uint32_t>& point_codes) {
    archive(checkpoint::up_to(variant, Ss7Variant::ansi), point_codes, next_reference_);
}

void SccpConnections::save() {
    Recorder& recorder = *node_.recorder;
    recorder.save(node_record_, checkpoint::Kind::sccp_node, [this](auto& writer) {
        Settings& settings = node_.settings;
        PerDomain<std::uint32_t> own{settings.point_code_in(Domain::cs).value,
                                     settings.point_code_in(Domain::ps).value};
        node_fields(writer, settings.variant, own);
    });
    for (const ConnectionRef reference : marked_) {
        Connection* connection = find(reference);
        if (connection == nullptr || !connection->marked) {
            continue;
        }
        connection->marked = false;
        Stored stored{reference,
                      connection->remote,
                      connection->peer,
                      connection->domain,
                      connection->state,
                      static_cast<std::uint8_t>(connection->release_cause),
                      static_cast<std::uint8_t>(connection->releases_sent),
                      connection->last_sent};
        if (connection->state != State::active || connection->probing) {
            stored.deadline = connection->timer.deadline();
        }
        if (connection->buffer) {
            stored.pieces.assign(connection->buffer->pieces.begin(), connection->buffer->pieces.end());
        }
        stored.fields(recorder.writer.clear());
        recorder.store.put(connection->slot, checkpoint::Kind::sccp_connection, recorder.writer.record());
    }
    marked_.clear();
}

Result<> SccpConnections::restore() {
    Recorder& recorder = *node_.recorder;
    PerDomain<bool> is_same{};
    const auto read_node = [&](checkpoint::Reader& reader) {
        Ss7Variant variant{};
        PerDomain<std::uint32_t> own;
        node_fields(reader, variant, own);
        reader.require(is_valid(next_reference_));
        for (const Domain domain : all_domains) {
            is_same[domain] = variant == node_.settings.variant &&
                              own[domain] == node_.settings.point_code_in(domain).value;
        }
    };
    const auto read_frozen = [this](checkpoint::Slot slot, ByteView octets) {
        ConnectionRef reference;
        return checkpoint::Reader(octets)(reference).done() && frozen_.emplace(reference, slot).second
                   ? Result<>()
                   : Recorder::damaged(checkpoint::Kind::sccp_frozen_reference);
    };
    const auto read_connection = [&](checkpoint::Slot slot, ByteView octets) {
        Stored stored;
        checkpoint::Reader reader(octets);
        stored.fields(reader);
        if (!reader.done() || (is_same[stored.domain] && !restore_one(slot, stored))) {
            return Recorder::damaged(checkpoint::Kind::sccp_connection);
        }
        if (!is_same[stored.domain]) {
            recorder.store.erase(slot);
        }
        return Result<>();
    };
    restored_at_ = node_.timers.now();
    unswept_.reserve(recorder.store.found_count(checkpoint::Kind::sccp_connection));
    node_.timers.start(sweep_timer_, 0s, [this] { sweep(); });
    return recorder.restore(node_record_, checkpoint::Kind::sccp_node, read_node)
        .and_then(
            [&] { return recorder.store.restore(checkpoint::Kind::sccp_frozen_reference, read_frozen); })
        .and_then([&] { return recorder.store.restore(checkpoint::Kind::sccp_connection, read_connection); });
}

bool SccpConnections::restore_one(checkpoint::Slot slot, const Stored& stored) {
    const bool is_active = stored.state == State::active;
    const bool has_timer = stored.deadline != TimePoint::max();
    if (!is_valid(stored.local) || is_in_use(stored.local) || !node_.can_address(PointCode{stored.peer}) ||
        (!is_active && !has_timer) || (is_active && stored.pieces.size() > 1)) {
        return false;
    }
    unswept_.push_back(stored.local);
    if (!has_timer && stored.pieces.empty()) {
        unloaded_.add(stored.local, slot);
        return true;
    }
    Connection& connection = load(slot, stored);
    if (has_timer) {
        set_timer(connection, stored.deadline - node_.timers.now());
        connection.probing = is_active;
    }
    const std::size_t most = is_active ? limits_.max_message : limits_.max_waiting_bytes;
    return std::all_of(stored.pieces.begin(), stored.pieces.end(),
                       [&](ByteView piece) { return buffer(connection, piece, most, true); });
}

SccpConnections::Connection& SccpConnections::load(checkpoint::Slot slot, const Stored& stored) {
    Connection& connection = connections_.add(stored.local);
    connection.local = stored.local;
    connection.slot = slot;
    connection.remote = stored.remote;
    connection.release_cause = stored.release_cause;
    connection.releases_sent = stored.releases_sent;
    connection.peer = stored.peer;
    connection.domain = stored.domain;
    connection.state = stored.state;
    connection.unclaimed = true;
    // Messages leave no record. So a test may go out too early, but no release does.
    connection.last_sent = std::min(stored.last_sent, restored_at_);
    connection.last_received = restored_at_;
    return connection;
}

SccpConnections::Connection& SccpConnections::load(ConnectionRef reference) {
    const UnloadedConnections::Entry entry = unloaded_.take(reference);
    Stored stored;
    checkpoint::Reader reader(node_.recorder->store.read(entry.slot));
    stored.fields(reader);
    Connection& connection = load(entry.slot, stored);
    connection.unclaimed = !entry.claimed;
    return connection;
}

bool SccpConnections::exists(ConnectionRef reference) const {
    if (unloaded_.contains(reference)) {
        return true;
    }
    const Connection* connection = connections_.find(reference);
    return connection != nullptr && connection->is_wanted();
}

bool SccpConnections::claim(ConnectionRef reference) {
    if (unloaded_.contains(reference)) {
        unloaded_.claim(reference);
    } else if (Connection* connection = find(reference)) {
        connection->unclaimed = false;
    }
    return exists(reference);
}

void SccpConnections::sweep() {
    for (std::size_t left = std::min(unswept_.size(), connections_per_sweep); left > 0; --left) {
        Connection* connection = find(unswept_.back());
        unswept_.pop_back();
        if (connection != nullptr && connection->unclaimed) {
            connection->unclaimed = false;
            release(connection->local);
        } else if (connection != nullptr && !connection->timer.running()) {
            check_inactivity(*connection);
        }
    }
    if (unswept_.empty()) {
        unswept_.shrink_to_fit();
    } else {
        node_.timers.start(sweep_timer_, sweep_interval, [this] { sweep(); });
    }
}

void SccpManagement::fields(auto& archive) {
    map_fields(archive, prohibited_,
               [&](PointCode, Outage& outage) { archive(outage.subsystem, outage.tested); });
    timer_field(archive, node_.timers, test_timer_, [this] { test(); });
}

void SccpManagement::save() {
    node_.recorder->save(record_, checkpoint::Kind::sccp_subsystems,
                         [this](auto& writer) { fields(writer); });
}

Result<> SccpManagement::restore() {
    return node_.recorder
        ->restore(record_, checkpoint::Kind::sccp_subsystems, [this](auto& reader) { fields(reader); })
        .map([this] {
            std::erase_if(prohibited_,
                          [this](const auto& outage) { return !node_.can_address(outage.first); });
            test_later();
        });
}

/// The first segment is stored as it was on the wire, with one octet of data.
template <typename Archive>
void SccpUnitdata::fields(Archive& archive) {
    Ss7Variant variant = node_.settings.variant;
    archive(checkpoint::up_to(variant, Ss7Variant::ansi), checkpoint::up_to(last_reference_, 0xffffff));
    map_fields(archive, reassemblies_, [&](const Key& key, Reassembly& reassembly) {
        Bytes first{0};
        if constexpr (!Archive::reads) {
            sccp::Message segment = reassembly.first;
            segment.data = first;
            first = encode(segment, variant);
        }
        archive(first, reassembly.data, reassembly.first_size, reassembly.remaining);
        timer_field(archive, node_.timers, reassembly.timer, [this, key] { abandon(key); });
        if constexpr (Archive::reads) {
            reassembly.first = sccp::decode(first, variant).value_or(sccp::Message());
            reassembly.first.data = {};
            archive.require(reassembly.first.called && reassembly.first.calling &&
                            reassembly.first.segmentation &&
                            reassembly.first_size <= reassembly.data.size() && reassembly.timer.running());
        }
    });
    std::erase_if(reassemblies_, [&](const auto& entry) {
        return variant != node_.settings.variant || !node_.can_address(entry.first.origin.point_code);
    });
}

void SccpUnitdata::save() {
    node_.recorder->save(record_, checkpoint::Kind::sccp_unitdata, [this](auto& writer) { fields(writer); });
}

Result<> SccpUnitdata::restore() {
    return node_.recorder->restore(record_, checkpoint::Kind::sccp_unitdata,
                                   [this](auto& reader) { fields(reader); });
}

void Sccp::save() {
    connections_.save();
    unitdata_.save();
    management_.save();
}

Result<> Sccp::restore() {
    return connections_.restore().and_then([this] { return unitdata_.restore(); }).and_then([this] {
        return management_.restore();
    });
}

}  // namespace hnbgw::ss7
