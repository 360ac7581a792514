#pragma once

#include <array>
#include <list>

#include "cplane/ss7/m3ua_link.hpp"

namespace hnbgw::ss7 {

/// Chooses the link for each message.
///
/// A link that is known to lead there comes before one that may, one that has settled before one that has
/// just come up, and a restricted route last. Among equals the first in the settings wins, or they share
/// the load.
class Router {
public:
    Router(Timers& timers, std::list<M3uaLink>& links, Recorder* recorder)
        : timers_(timers), links_(links), recorder_(recorder) {}

    void set_destinations(const std::set<Destination>& destinations);
    [[nodiscard]] const std::set<Destination>& destinations() const { return destinations_; }
    /// Of all links, or of those that are active.
    [[nodiscard]] RouteRank best_rank(Destination destination, bool active) const;
    /// Whether the link is among those that get the destination's traffic.
    [[nodiscard]] bool uses(const M3uaLink& link, Destination destination);

    /// `arrival` is the link of the message that this one may answer.
    void send(const Transfer& transfer, M3uaLink* arrival);
    /// True if it had to be sought beyond the links that were said to lead there.
    [[nodiscard]] bool on_heard(Destination destination);
    /// What has stayed silent gets another chance by the routes as they are now.
    void on_routes_changed() { searches_.clear(); }
    /// Sends all that is held back.
    void flush();
    [[nodiscard]] std::uint64_t unroutable() const { return unroutable_; }

    /// The links are by the positions that they had.
    [[nodiscard]] Result<> restore(const std::map<std::uint32_t, M3uaLink*>& restored_links);
    void search_fields(auto& archive);
    /// Whether those may have changed since the last call.
    [[nodiscard]] bool take_search_changes() { return std::exchange(searches_changed_, false); }

private:
    /// No message of SCCP is longer.
    static constexpr std::size_t longest_diverted = 8192;

    /// A message that waits for its selection to move to another link.
    struct Diverted {
        Transfer transfer{};
        Bytes data{};
        checkpoint::Slot slot{};
    };

    /// The messages for one destination with one link selection.
    struct Selection {
        M3uaLink* link = nullptr;
        TimePoint last_sent;
        std::vector<Diverted> held;
        Timer timer;
        checkpoint::Slot slot;
    };

    struct Search {
        TimePoint since;
        bool too_long = false;
    };

    [[nodiscard]] const std::vector<M3uaLink*>& choices_for(Destination destination);
    [[nodiscard]] M3uaLink* link_for(const Transfer& transfer);
    [[nodiscard]] bool fan_out(const Transfer& transfer);
    [[nodiscard]] bool stays_silent(Destination destination);
    void send_in_order(Selection& selection, const Transfer& transfer);
    void use(Selection& selection, M3uaLink* link, const Transfer& transfer);
    void hold(Selection& selection, Transfer transfer, Bytes data);
    void release(Selection& selection);
    void send_on(M3uaLink* link, const Transfer& transfer);

    // m3ua_checkpoint.cpp
    void record(Selection& selection, const Transfer& transfer);
    void record(Diverted& message, std::size_t place);
    [[nodiscard]] Result<> restore_diverted();

    Timers& timers_;
    std::list<M3uaLink>& links_;
    Recorder* recorder_;
    std::set<Destination> destinations_;
    std::map<Destination, std::array<Selection, link_selections>> selections_;
    std::map<Destination, Search> searches_;
    bool searches_changed_ = false;
    std::vector<M3uaLink*> choices_;  ///< Kept only for its memory
    std::size_t held_bytes_ = 0;
    std::uint64_t unroutable_ = 0;
};

}  // namespace hnbgw::ss7
