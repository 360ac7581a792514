#pragma once

#include <map>

#include "cplane/runtime/timers.hpp"
#include "cplane/ss7/counters.hpp"
#include "cplane/ss7/m3ua_remote_asp.hpp"
#include "cplane/ss7/recorder.hpp"
#include "cplane/ss7/settings.hpp"

namespace hnbgw::ss7 {

enum class LinkState : std::uint8_t {
    down,         ///< Waiting to connect again
    connecting,   ///< SCTP is being set up
    starting,     ///< ASP Up is unanswered
    registering,  ///< Registration Request is unanswered
    activating,   ///< ASP Active is unanswered
    active,
    standby,    ///< The peer has put another ASP in this one's place
    listening,  ///< For the peer to connect
    inactive,   ///< The next step is the peer's
};
[[nodiscard]] std::string_view describe(LinkState state);

struct LinkStatus {
    sctp::Endpoint remote;
    LinkState state = LinkState::down;
    TimePoint since;
    std::optional<std::uint32_t> routing_context;
    std::vector<PointCode> routes;       ///< The destinations that it is known to lead to
    std::vector<PointCode> unavailable;  ///< Those that the peer denies
    std::string last_error;
    LinkCounters counters;
};

/// What speaks for a link as the way to one destination, from the best to the worst.
enum class RouteRank : std::uint8_t {
    confirmed,  ///< It is configured, the peer says so, or the destination has been heard there
    untried,
    doubtful,  ///< Only others have been heard there, so it may be a direct link to one of them
    looped,    ///< The peer has sent a message for it back, whatever it announces
    denied,
    none,
};

/// The queue takes the releases of some 500,000 connections at once.
inline constexpr sctp::Limits link_limits{.max_queued = 32 << 20, .vital = true};

/// One M3UA association, RFC 4666 4.3. Each end can bring it up, as an ASP of the other: this class does
/// so for the gateway, and its `RemoteAsp` answers the peer. Unless it accepts, it connects when started, and
/// again whenever it must.
class M3uaLink final : public sctp::Handler {
public:
    class Owner {
    public:
        virtual ~Owner() = default;
        virtual void on_link_transfer(M3uaLink& link, const Transfer& transfer) = 0;
        /// It became active or ceased to be, or a destination's state changed.
        virtual void on_link_changed(const M3uaLink& link) = 0;
        /// Either end's ASP Active was acknowledged. `again` if the link was active before that.
        virtual void on_link_opened(const M3uaLink& link, bool again) = 0;
        virtual void on_link_congestion(const M3uaLink& link, Destination destination) = 0;
        virtual void on_link_sccp_unavailable(PointCode destination) = 0;
        /// Those whose state is worth keeping.
        [[nodiscard]] virtual const std::set<Destination>& destinations() const = 0;
    };

    /// Keeps references to all that it is given. `link` is one of `settings.links`.
    M3uaLink(Timers& timers, sctp::Transport& transport, const Settings& settings, const LinkSettings& link,
             Owner& owner);
    M3uaLink(const M3uaLink&) = delete;
    M3uaLink& operator=(const M3uaLink&) = delete;
    ~M3uaLink() override;

    [[nodiscard]] const LinkSettings& settings() const { return link_; }
    /// Among the settings' links.
    [[nodiscard]] std::uint32_t position() const { return &link_ - settings_.links.data(); }
    [[nodiscard]] LinkState state() const { return state_; }
    [[nodiscard]] bool active() const { return state_ == LinkState::active; }
    [[nodiscard]] bool holds(sctp::AssociationId association) const { return association_ == association; }
    [[nodiscard]] LinkStatus status() const;

    /// Whether the link is active or not.
    [[nodiscard]] RouteRank rank(Destination destination) const;
    /// Confirmed, and not merely by what an earlier association has shown.
    [[nodiscard]] bool is_sure_of(Destination destination) const;
    /// Whether the destination itself has spoken on this association, since the peer last denied it.
    [[nodiscard]] bool has_heard(PointCode destination) const { return known(destination).heard; }
    /// Whether the peer has behaved as an STP does.
    [[nodiscard]] bool relays() const;
    /// Until then, an STP that has just come back may yet deny the destination.
    [[nodiscard]] TimePoint settles(PointCode destination) const;
    /// Whether the STP would rather not carry traffic there.
    [[nodiscard]] bool restricts(PointCode destination) const { return known(destination).restricted; }
    [[nodiscard]] bool shares_load() const;

    void transfer(const Transfer& transfer);
    /// Notes that a message from there has come over this link. True if that changes its rank.
    [[nodiscard]] bool hear(PointCode destination);
    /// Forgets that the peer has announced it.
    void unconfirm(PointCode destination);
    /// Has the gateway's ASP become active again, if it is on standby.
    void leave_standby();
    /// Asks the same of the peer's, if that was displaced.
    void recall_peer();
    /// Steps back if `other` has become active in this link's place, by the peer's traffic mode.
    void yield_to(const M3uaLink& other);
    /// For a link that accepts: how the attempt to listen went.
    void on_listening(const Result<>& outcome);
    /// Connects, unless it accepts or has been restored to something else.
    void start();
    /// Shuts the association down once all has been sent, and stays down.
    void stop();

    void save(Recorder& recorder);
    [[nodiscard]] bool has_record() const { return record_.slot != checkpoint::Slot(); }
    /// From the rest of a record, after any listener has started. False if that is damaged.
    [[nodiscard]] bool restore(checkpoint::Slot slot, checkpoint::Reader& reader);
    /// Gives the association up if the transport has not restored it.
    void check_association();

    void on_up(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_message(sctp::AssociationId association, std::uint32_t ppid, ByteView message) override;
    void on_oversized(sctp::AssociationId association, std::uint32_t ppid) override;
    void on_restart(sctp::AssociationId association, const sctp::Endpoint& peer) override;
    void on_down(sctp::AssociationId association, std::string_view reason) override;

private:
    using Refusal = RemoteAsp::Refusal;

    static constexpr unsigned max_silent_beats = 2;  // RFC 4666 4.3.4.6

    /// The gateway's application server in one domain.
    struct Server {
        std::optional<std::uint32_t> context;
        bool registering = false;
    };

    /// Of one destination. Only `confirmed` outlasts the association.
    struct DestinationState {
        bool confirmed = false;
        bool fresh = false;
        bool heard = false;
        bool looped = false;
        bool audited = false;
        bool unavailable = false;
        bool restricted = false;

        friend bool operator==(const DestinationState&, const DestinationState&) = default;
    };

    void connect();
    void begin();
    void give_up(std::string_view reason);
    [[nodiscard]] LinkState derived_state() const;
    void update_state();
    void set_state_timer(Duration delay);
    void on_state_timer();
    void beat();
    [[nodiscard]] Refusal dispatch(const m3ua::Message& message);
    [[nodiscard]] Refusal on_request(const m3ua::Message& request);
    void send(const Bytes& message, std::uint16_t stream = 0);
    void send_error(m3ua::ErrorCode code, ByteView offending);
    void note_error(std::string text);

    // m3ua_own_asp.cpp
    void start_own();
    void await_peer();
    void on_peer_waited_for();
    void request(LinkState state);
    void send_request();
    void send_registration();
    void on_unanswered();
    [[nodiscard]] bool leaves_it_to_peer() const;
    [[nodiscard]] bool faces_stp() const;
    [[nodiscard]] Refusal on_acknowledgement(m3ua::Type type);
    void on_error(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_notify(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_registered(const m3ua::Parameters& parameters);
    [[nodiscard]] std::optional<std::uint32_t> configured_context(Domain domain) const;
    [[nodiscard]] Domain key_domain_of(Domain domain) const;
    [[nodiscard]] std::vector<std::uint32_t> contexts() const;
    [[nodiscard]] std::optional<std::uint32_t> traffic_mode() const;
    [[nodiscard]] RemoteAsp::Policy policy() const;

    // m3ua_traffic.cpp
    [[nodiscard]] DestinationState known(PointCode destination) const;
    [[nodiscard]] std::optional<Domain> domain_at(PointCode own) const;
    [[nodiscard]] Refusal on_data(const m3ua::Parameters& parameters);
    void on_misrouted(const Transfer& transfer);
    [[nodiscard]] Refusal on_destination_state(const m3ua::Message& message);
    [[nodiscard]] Refusal on_user_part_unavailable(const m3ua::Parameters& parameters);
    [[nodiscard]] Refusal on_audit(const m3ua::Parameters& parameters);
    void report_congestion(const m3ua::Affected& affected);
    void watch_backlog();
    void check_backlog();
    void audit();
    [[nodiscard]] m3ua::Builder header_for(Destination destination) const;

    // m3ua_checkpoint.cpp
    void fields(auto& archive);

    Timers& timers_;
    sctp::Transport& transport_;
    const Settings& settings_;
    const LinkSettings& link_;
    Owner& owner_;
    RemoteAsp peer_;

    LinkState state_ = LinkState::down;
    LinkState own_ = LinkState::down;  ///< The state as it would be if the peer began nothing
    TimePoint since_;
    std::optional<sctp::AssociationId> association_;
    PerDomain<Server> servers_;
    std::optional<std::uint32_t> identifier_;  ///< If configured, or once the peer has asked for one
    bool tried_registration_ = false;
    bool withdrawn_ = false;  ///< The peer has said that it takes no traffic
    bool has_data_ = false;   ///< The peer has sent some on this association
    bool relays_ = false;     ///< It has registered us, or passed on data from a point that is no node
    unsigned attempts_ = 0;
    unsigned silent_beats_ = 0;
    Duration backoff_;
    std::map<PointCode, DestinationState> destination_states_;
    std::string last_error_;
    TimePoint quiet_until_;
    LinkCounters counters_;
    Timer state_timer_;  ///< Back-off, T(ack), the peer's turn or the next audit, as `own_` has it
    Timer beat_timer_;
    Timer backlog_timer_;
    Record record_;
};

}  // namespace hnbgw::ss7
