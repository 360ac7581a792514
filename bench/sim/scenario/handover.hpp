#pragma once

#include "bench/sim/scenario/phone.hpp"

namespace hnbgw::sim {

/// One move of a phone from `phone.serving` to `phone.target`. Each way has a file, and leaves the phone at
/// the target and the source released.
class Handover {
public:
    /// `its_number` counts the phone's handovers from 1.
    Handover(Phone& its_phone, unsigned its_number, Way its_way)
        : phone(its_phone), number(its_number), way(its_way) {}

    /// Moves the phone and checks that. By way of the core, a phone in a cell goes to the macro network
    /// instead.
    Task<> run(Cell& cell);
    /// Checks that signalling, if `through_core`, and the traffic reach the phone where it now is.
    Task<> confirm(bool through_core);

    Phone& phone;
    const unsigned number;
    const Way way;
    CellLeg& source = phone.serving;
    CellLeg& target = phone.target;

private:
    Task<> by_tnl_update();
    Task<> by_iurh();
    Task<> update_tnl();
    Task<> complete_tnl_update();

    Task<> by_private_messages();

    Task<> by_ranap();
    Task<> out_to_macro();
    Task<> in_from_macro();
    void require_relocation(RncId rnc, CellIdentity cell);
    Task<> allocate_at_target();
    Task<> initialise_target();
    Task<> expect_relocation_command();
    Task<> switch_core_leg();
    void report_arrival();

    /// Gives the target the source's Context-ID and Iu-UP state, as the cells' own signalling would.
    void pass_context();
    void allow_bicast();
    void switch_answered(TimePoint when, std::string_view answer);
    /// The core sends an Iu-UP control frame, if there is a call.
    Task<> control_rate();
    /// That is done, the phone takes its time, and then its uplink moves.
    Task<> move_radio();
    /// Takes the time of the release that the source has just read.
    void time_release();
    /// The source must get RUA Disconnect in each domain, and then UE De-Register.
    Task<> expect_source_release();
    Task<> expect_deregistration();

    const Options& options_ = phone.world.options;
    Results& results_ = phone.world.results;
    TimePoint switch_asked_;     ///< When the gateway was given the target's endpoints
    TimePoint completion_sent_;  ///< When the target reported that the phone has arrived
};

}  // namespace hnbgw::sim
