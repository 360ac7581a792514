#pragma once

#include "cplane/sctp/user/bindings.hpp"
#include "cplane/sctp/user/library.hpp"
#include "cplane/sctp/user/paths.hpp"

namespace hnbgw::sctp {

/// Carries the packets of one association between usrsctp and the wire. It follows the handshake to learn
/// the verification tags and the peer's addresses, and proves those addresses with heartbeats.
class Route {
public:
    /// `hops` are taken on trust: they were configured, or an INIT came from there and the handshake will
    /// tell. Gives nothing if usrsctp has no slot left.
    [[nodiscard]] static std::unique_ptr<Route> open(Timers& timers, Wire& wire,
                                                     std::shared_ptr<Binding> binding,
                                                     const std::vector<Hop>& hops, std::uint16_t remote_port);
    Route(const Route&) = delete;
    Route& operator=(const Route&) = delete;
    ~Route();

    [[nodiscard]] Slot slot() const { return *slot_; }
    [[nodiscard]] Endpoint peer() const;
    /// Whether a packet with our tag but from no confirmed address belongs here.
    [[nodiscard]] bool expects(const Hop& hop, const Packet& packet) const;
    /// Whether the packet is an INIT, or the COOKIE ECHO for an INIT ACK that went out here.
    [[nodiscard]] bool is_handshake(const Packet& packet) const;
    /// Whether the packet has a tag of the association, or of an INIT ACK that went out here.
    [[nodiscard]] bool knows_tag(const Packet& packet) const;

    /// It grows by one for each DATA chunk that is sent for the first time, a packet late.
    [[nodiscard]] std::uint32_t chunks_sent() const { return paths_.newest_tsn().value_or(0); }
    /// The peer has sent far more than the receive window allowed, and is no longer heard.
    [[nodiscard]] bool overrun() const;

    void input(const Hop& hop, Packet packet);
    void output(Packet packet);

    /// Called after each packet for the association, which may have confirmed an address.
    std::function<void(bool new_address)> on_change = [](bool) {};
    /// Not 0 while the route waits for a COOKIE ECHO and has no socket.
    std::uint64_t half_open_serial = 0;

private:
    /// An INIT that we answered. It takes effect only if its cookie comes back.
    struct InitAck {
        std::uint32_t local_tag;
        std::uint32_t peer_tag;
        Hop hop;
        std::vector<IpAddress> listed;
    };
    struct Arrival {
        const Hop& hop;
        const Packet& packet;
    };

    Route(Timers& timers, Wire& wire, std::shared_ptr<Binding> binding, std::uint16_t remote_port)
        : timers_(timers), wire_(wire), binding_(std::move(binding)), remote_port_(remote_port) {}

    [[nodiscard]] bool is_authentic(const Packet& packet) const;
    [[nodiscard]] const InitAck* find_init_ack(std::uint32_t local_tag) const;
    void follow_handshake(const Packet& sent);
    void adopt(const InitAck& init_ack);
    void add_listed(const Hop& first, const std::vector<IpAddress>& listed);
    void probe(Duration pause);
    void transmit(const Hop& hop, Packet packet) const;
    void add_to_binding();
    void remove_from_binding();

    Timers& timers_;
    Wire& wire_;
    std::shared_ptr<Binding> binding_;
    std::uint16_t remote_port_;
    std::optional<Slot> slot_;
    Paths paths_;
    std::uint32_t local_tag_ = 0;
    std::uint32_t peer_tag_ = 0;
    bool established_ = false;
    bool ended_ = false;
    std::optional<std::size_t> past_window_;  ///< Octets that have come since the receive window closed
    std::vector<InitAck> init_acks_;
    const Arrival* arrival_ = nullptr;  ///< The packet on which usrsctp is working
    Timer probe_timer_;
};

/// Which of our addresses is to talk to `remote`: the one that the kernel would take, or else the first.
[[nodiscard]] std::optional<IpAddress> choose_source(const std::vector<IpAddress>& ours,
                                                     const IpAddress& remote);

}  // namespace hnbgw::sctp
