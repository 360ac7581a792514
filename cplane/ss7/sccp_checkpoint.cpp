// How SCCP's connections, subsystem states and reassemblies outlive the process.
#include "cplane/ss7/sccp.hpp"

namespace hnbgw::ss7 {
namespace {

/// Restored connections get their timers a few at a time, 25,000 to 50,000 a second. That keeps the start
/// short, and spreads the Inactivity Tests and releases that are due.
constexpr std::size_t parts_per_sweep = 256;
constexpr Duration sweep_interval = 10ms;
/// Of records whose place in the table is fetched from memory ahead of its use.
constexpr std::size_t look_ahead = 8;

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
    return recorder.restore(node_record_, checkpoint::Kind::sccp_node, read_node)
        .and_then(
            [&] { return recorder.store.restore(checkpoint::Kind::sccp_frozen_reference, read_frozen); })
        .and_then([&] { return restore_all(is_same); });
}

Result<> SccpConnections::restore_all(PerDomain<bool> wanted) {
    checkpoint::Store& store = node_.recorder->store;
    std::vector<checkpoint::Slot> slots;
    slots.reserve(store.found_count(checkpoint::Kind::sccp_connection));
    std::ignore = store.restore(checkpoint::Kind::sccp_connection, [&](checkpoint::Slot slot, ByteView) {
        slots.push_back(slot);
        return Result<>();
    });
    connections_.reserve(slots.size());
    Stored stored;
    for (std::size_t at = 0; at < slots.size(); ++at) {
        if (at + look_ahead < slots.size()) {
            connections_.expect(
                ConnectionRef(checkpoint::Reader(store.read(slots[at + look_ahead])).number()));
        }
        checkpoint::Reader reader(store.read(slots[at]));
        stored.fields(reader);
        if (!reader.done() || (wanted[stored.domain] && !restore_one(slots[at], stored))) {
            return Recorder::damaged(checkpoint::Kind::sccp_connection);
        }
        if (!wanted[stored.domain]) {
            store.erase(slots[at]);
        }
    }
    node_.timers.start(sweep_timer_, 0s, [this, parts = connections_.part_count()] { sweep(0, parts); });
    return {};
}

bool SccpConnections::restore_one(checkpoint::Slot slot, const Stored& stored) {
    const bool is_active = stored.state == State::active;
    const bool has_timer = stored.deadline != TimePoint::max();
    if (!is_valid(stored.local) || connections_.contains(stored.local) ||
        !PointCode::from_number(node_.settings.variant, stored.peer) || (!is_active && !has_timer) ||
        (is_active && stored.pieces.size() > 1)) {
        return false;
    }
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
    connection.last_sent = std::min(stored.last_sent, node_.timers.now());
    connection.last_received = node_.timers.now();
    if (has_timer) {
        set_timer(connection, stored.deadline - node_.timers.now());
        connection.probing = is_active;
    }
    const std::size_t most = is_active ? limits_.max_message : limits_.max_waiting_bytes;
    return std::all_of(stored.pieces.begin(), stored.pieces.end(),
                       [&](ByteView piece) { return buffer(connection, piece, most, true); });
}

bool SccpConnections::exists(ConnectionRef reference) const {
    const Connection* connection = connections_.find(reference);
    return connection != nullptr && connection->is_wanted();
}

bool SccpConnections::claim(ConnectionRef reference) {
    Connection* connection = find(reference);
    if (connection != nullptr) {
        connection->unclaimed = false;
    }
    return connection != nullptr && connection->is_wanted();
}

void SccpConnections::sweep(std::size_t first_part, std::size_t parts) {
    std::vector<ConnectionRef> due;
    const auto note = [&](const Connection& connection) {
        if (connection.unclaimed || !connection.timer.running()) {
            due.push_back(connection.local);
        }
    };
    const std::size_t end = std::min(first_part + parts_per_sweep, parts);
    for (std::size_t part = first_part; part < end; ++part) {
        connections_.visit_part(part, parts, note);
    }
    // Their order in the table differs from process to process.
    std::sort(due.begin(), due.end());
    for (const ConnectionRef reference : due) {
        if (Connection* connection = find(reference); connection != nullptr && connection->unclaimed) {
            connection->unclaimed = false;
            release(reference);
        } else if (connection != nullptr && !connection->timer.running()) {
            check_inactivity(*connection);
        }
    }
    if (end < parts) {
        node_.timers.start(sweep_timer_, sweep_interval, [this, end, parts] { sweep(end, parts); });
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
