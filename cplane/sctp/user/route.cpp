#include "cplane/sctp/user/route.hpp"

#include <algorithm>

namespace hnbgw::sctp {
namespace {

/// While a slow link or a storm holds the first answer back, a peer repeats its INIT up to eight times
/// (RFC 9260 16), and may then use any of the answers.
constexpr std::size_t max_init_acks = 9;
/// usrsctp takes thousands of chunks of any size past its window, if they fill gaps. An honest peer sends
/// what was under way, and then a probe for each timeout.
constexpr std::size_t max_past_window = 1 << 20;
constexpr Duration first_probe_pause = 1s;
constexpr Duration longest_probe_pause = 1min;

bool is_link_local(const IpAddress& address) {
    static const IpPrefix v6 = *IpPrefix::parse("fe80::/10");
    return v6.contains(address);
}

}  // namespace

std::optional<IpAddress> choose_source(const std::vector<IpAddress>& ours, const IpAddress& remote) {
    if (const auto routed = ours.size() > 1 ? source_towards(remote) : std::nullopt;
        routed && std::count(ours.begin(), ours.end(), *routed) != 0) {
        return routed;
    }
    const auto found = std::find_if(ours.begin(), ours.end(), [&](const IpAddress& address) {
        return address.family() == remote.family();
    });
    return found == ours.end() ? std::nullopt : std::optional(*found);
}

std::unique_ptr<Route> Route::open(Timers& timers, Wire& wire, std::shared_ptr<Binding> binding,
                                   const std::vector<Hop>& hops, std::uint16_t remote_port) {
    std::unique_ptr<Route> route(new Route(timers, wire, std::move(binding), remote_port));
    route->slot_ = Library::instance().claim_slot(*route);
    if (!route->slot_) {
        return nullptr;
    }
    for (const Hop& hop : hops) {
        route->paths_.add(hop, true);
    }
    route->add_to_binding();
    return route;
}

Route::~Route() {
    remove_from_binding();
    if (slot_) {
        Library::instance().release_slot(*slot_);
    }
}

Endpoint Route::peer() const {
    Endpoint peer{.port = remote_port_};
    for (const Paths::Path& path : paths_.all()) {
        if (path.confirmed) {
            peer.addresses.push_back(path.hop.remote);
        }
    }
    return peer;
}

void Route::add_to_binding() {
    for (const IpAddress& address : peer().addresses) {
        binding_->by_address.emplace(std::pair(address, remote_port_), this);
    }
    if (local_tag_ != 0) {
        binding_->by_tag.emplace(local_tag_, this);
    }
}

void Route::remove_from_binding() {
    for (const Paths::Path& path : paths_.all()) {
        const auto found = binding_->by_address.find({path.hop.remote, remote_port_});
        if (found != binding_->by_address.end() && found->second == this) {
            binding_->by_address.erase(found);
        }
    }
    for (auto [entry, end] = binding_->by_tag.equal_range(local_tag_); entry != end;) {
        entry = entry->second == this ? binding_->by_tag.erase(entry) : std::next(entry);
    }
}

bool Route::expects(const Hop& hop, const Packet& packet) const {
    // A multihomed server may answer an INIT from an address that we do not know yet.
    return packet.source_port() == remote_port_ && (!established_ || paths_.find(hop.remote) != nullptr);
}

const Route::InitAck* Route::find_init_ack(std::uint32_t local_tag) const {
    const auto found = std::find_if(init_acks_.begin(), init_acks_.end(),
                                    [&](const InitAck& init_ack) { return init_ack.local_tag == local_tag; });
    return found == init_acks_.end() ? nullptr : &*found;
}

bool Route::is_handshake(const Packet& packet) const {
    return packet.first_chunk() == Chunk::init ||
           (packet.first_chunk() == Chunk::cookie_echo && find_init_ack(packet.tag()) != nullptr);
}

bool Route::is_authentic(const Packet& packet) const {
    return packet.tag() != 0 && packet.tag() == (packet.reflects_tag() ? peer_tag_ : local_tag_);
}

bool Route::knows_tag(const Packet& packet) const {
    return is_authentic(packet) ||
           std::any_of(init_acks_.begin(), init_acks_.end(), [&](const InitAck& init_ack) {
               return packet.tag() == (packet.reflects_tag() ? init_ack.peer_tag : init_ack.local_tag);
           });
}

bool Route::overrun() const {
    return past_window_.value_or(0) > max_past_window;
}

void Route::input(const Hop& hop, Packet packet) {
    const bool authentic = is_authentic(packet);
    if (!authentic && !is_handshake(packet) && packet.first_chunk() != Chunk::shutdown_ack) {
        return;
    }
    if (authentic && past_window_ && packet.first_tsn()) {
        *past_window_ += packet.octets().size();
    }
    if (overrun()) {
        on_change(false);
        return;
    }
    if (authentic) {
        paths_.heard(hop);
        if (const auto nonce = packet.probe_nonce()) {
            if (const auto address = paths_.confirm(*nonce)) {
                binding_->by_address.emplace(std::pair(*address, remote_port_), this);
                on_change(true);
            }
            return;
        }
        if (!established_ && packet.first_chunk() == Chunk::init_ack) {
            add_listed(hop, {hop.remote});
            add_listed(hop, packet.listed_addresses(Paths::most));
        } else if (!established_ && packet.first_chunk() == Chunk::cookie_ack) {
            established_ = true;
        }
    }
    const Arrival arrival{hop, packet};
    arrival_ = &arrival;
    Library::instance().input(*slot_, binding_->listening ? binding_->listener_port : slot_->port, packet);
    arrival_ = nullptr;
    on_change(false);
    if (authentic && packet.ends_association()) {
        ended_ = true;
        remove_from_binding();  // The peer may come again before the socket has been read to its end.
    } else if (established_ && !probe_timer_.running() &&
               (packet.first_chunk() == Chunk::cookie_ack || packet.first_chunk() == Chunk::cookie_echo)) {
        probe(first_probe_pause);
    }
}

void Route::output(Packet packet) {
    follow_handshake(packet);
    if (const auto window = packet.window(); window && !overrun()) {
        // usrsctp gives a window that is all but closed as 1.
        past_window_ = *window <= 1 ? std::optional(past_window_.value_or(0)) : std::nullopt;
    }
    const Chunk type = packet.first_chunk();
    // Answers go back the way the packet came (RFC 9260 6.4), but data only ever to a confirmed address.
    const bool answers = arrival_ != nullptr && !packet.first_tsn() && type != Chunk::cookie_echo;
    const Hop& hop = answers ? arrival_->hop : paths_.choose(packet, timers_.now());
    if ((type == Chunk::init || type == Chunk::init_ack) && !binding_->is_wildcard() &&
        binding_->local.addresses.size() > 1) {
        Bytes longer = packet.with_addresses(binding_->local.addresses);
        transmit(hop, *Packet::parse(longer));
    } else {
        transmit(hop, packet);
    }
    const bool refuses_init = arrival_ != nullptr && arrival_->packet.first_chunk() == Chunk::init;
    if (established_ && packet.ends_association() && packet.tag() == peer_tag_ && !refuses_init) {
        ended_ = true;
        remove_from_binding();
    }
}

void Route::follow_handshake(const Packet& sent) {
    if (sent.first_chunk() == Chunk::init) {
        remove_from_binding();
        local_tag_ = sent.initiate_tag();
        add_to_binding();
    } else if (sent.first_chunk() == Chunk::cookie_echo) {
        peer_tag_ = sent.tag();  // Of several INIT ACKs, this tells which one usrsctp took.
    } else if (arrival_ == nullptr) {
        return;
    } else if (sent.first_chunk() == Chunk::init_ack && arrival_->packet.first_chunk() == Chunk::init) {
        if (init_acks_.size() == max_init_acks) {
            init_acks_.erase(init_acks_.begin());
        }
        init_acks_.push_back(
            {sent.initiate_tag(), sent.tag(), arrival_->hop, arrival_->packet.listed_addresses(Paths::most)});
    } else if (sent.first_chunk() == Chunk::cookie_ack) {
        if (const InitAck* init_ack = find_init_ack(arrival_->packet.tag())) {
            adopt(*init_ack);
        }
    }
}

/// Also after a restart, when nothing that the peer proved before counts any longer.
void Route::adopt(const InitAck& init_ack) {
    remove_from_binding();
    local_tag_ = init_ack.local_tag;
    peer_tag_ = init_ack.peer_tag;
    paths_ = {};
    probe_timer_.cancel();
    paths_.add(init_ack.hop, true);
    add_listed(init_ack.hop, init_ack.listed);
    established_ = true;
    init_acks_ = std::vector<InitAck>();
    add_to_binding();
}

void Route::add_listed(const Hop& first, const std::vector<IpAddress>& listed) {
    // A wildcard listener names no address of its own, so the peer knows only the one that it called.
    const std::vector<IpAddress> ours =
        binding_->is_wildcard() ? std::vector{first.local} : binding_->local.addresses;
    for (const IpAddress& address : listed) {
        if (!address.is_unicast() || is_link_local(address) ||
            (address.is_loopback() && !first.on_loopback())) {
            continue;
        }
        if (const auto source = choose_source(ours, address)) {
            paths_.add({*source, address, first.udp_port}, false);
        }
    }
}

void Route::probe(Duration pause) {
    for (const Paths::Path& path : paths_.all()) {
        if (!path.confirmed && !ended_) {
            Bytes heartbeat = make_probe(peer_tag_, path.nonce);
            transmit(path.hop, *Packet::parse(heartbeat));
            timers_.start(probe_timer_, pause,
                          [this, pause] { probe(std::min(2 * pause, longest_probe_pause)); });
        }
    }
}

void Route::transmit(const Hop& hop, Packet packet) const {
    packet.set_ports(binding_->local.port, remote_port_);
    packet.set_checksum();
    wire_.send(hop, packet.octets());
}

}  // namespace hnbgw::sctp
