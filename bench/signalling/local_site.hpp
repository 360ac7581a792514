#pragma once

#include "bench/signalling/memory_sctp.hpp"
#include "bench/signalling/network.hpp"
#include "cplane/gateway/gateway.hpp"
#include "cplane/ss7/stack.hpp"
#include "dplane/dplane.hpp"

namespace hnbgw::bench {

/// A gateway and its peers in one thread. All of the gateway is real but SCTP, and its clock is moved by
/// hand. Its worker is idle, with sockets at `local`.
class LocalSite {
public:
    LocalSite(const Population& population, std::string_view local)
        : network_(environment_, population, [this] { turn(); }),
          user_plane_(
              value_or_fault(dplane::start({.max_bearers = population.ues + UserPlaneSettings().max_bearers,
                                            .ports = {{.addresses = {{ip(local), 8}}}}}))) {
        value_or_fault(gateway_.start());
        now_ += 1ms;
        turn();
        network_.await_reset();
    }

    void add_cells() {
        network_.add_cells([this] { now_ += Duration(1s) / settings_.iuh.registrations_per_second; });
    }
    /// Lets the gateway read what has no answer, and forget the endpoints that handovers have left.
    void settle() {
        now_ += settings_.timers.uplink_linger;
        turn();
    }

    [[nodiscard]] Network& network() { return network_; }
    [[nodiscard]] bool holds(std::size_t ues) const {
        return gateway_.state().ues.size() == ues && user_plane_->flow_count() == ues;
    }
    /// The time that the gateway has worked, without that of its peers.
    [[nodiscard]] Duration worked() const { return worked_; }
    [[nodiscard]] Duration longest_turn() const { return longest_turn_; }

private:
    static Settings settings_for(const Population& population) {
        Settings settings;
        settings.gateway = {peers::plmn, peers::rnc_id};
        settings.iuh.max_cells = population.cells;
        settings.iuh.max_ues = 2 * population.ues;
        settings.access.cells = CellAdmission::any;
        settings.access.bearer_prefixes = {{population.first_cell_bearer_end, 8}};
        settings.ss7.point_code = peers::gateway_point_code;
        settings.ss7.links = {{.remote = {{ip("127.0.0.1")}, peers::m3ua_port}}};
        settings.pools.ps.nodes = {{peers::sgsn, "sgsn0"}};
        return settings;
    }

    /// What the daemon's event loop does between two waits.
    void turn() {
        const TimePoint began = Clock::now();
        timers_.jump_to(now_);
        gateway_sctp_.deliver();
        user_plane_->service();
        const Duration took = Clock::now() - began;
        worked_ += took;
        longest_turn_ = std::max(longest_turn_, took);
        peers_sctp_.deliver();
    }

    MemorySctp gateway_sctp_;
    MemorySctp peers_sctp_{&gateway_sctp_};
    Timers peers_timers_{Clock::now()};
    peers::Environment environment_{peers_timers_, peers_sctp_};
    Network network_;
    std::unique_ptr<UserPlane> user_plane_;
    Settings settings_ = settings_for(network_.population);
    TimePoint now_ = Clock::now();
    Timers timers_{now_};
    ss7::Stack ss7_{timers_, gateway_sctp_, settings_.ss7};
    Gateway gateway_{{timers_, gateway_sctp_, ss7_.sccp(), *user_plane_}, settings_};
    Duration worked_{};
    Duration longest_turn_{};
};

}  // namespace hnbgw::bench
