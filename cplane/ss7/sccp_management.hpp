#pragma once

#include <map>

#include "cplane/ss7/sccp_node.hpp"

namespace hnbgw::ss7 {

/// The state of subsystems, ours and our peers', Q.714 5.3.
class SccpManagement {
public:
    explicit SccpManagement(SccpNode& node) : node_(node) {}

    /// False if RANAP there has been reported out of service. Reports are kept only for configured
    /// nodes, so no peer can fill the table.
    [[nodiscard]] bool allows(PointCode destination) const { return !prohibited_.contains(destination); }

    void receive(Destination sender, ByteView message);
    /// Tells a peer that it has called a subsystem which is not here, Q.714 5.3.2.1.
    void report_prohibited(Destination to, std::uint8_t subsystem);
    /// The management subsystem stands for the whole SCCP there.
    void prohibit(PointCode destination, std::uint8_t subsystem);
    void allow(PointCode destination);
    /// A status test whose answer shows a route.
    void probe(Destination destination);
    void on_congestion(PointCode destination);
    /// A signalling point that comes back starts with its subsystems allowed, Q.714 5.2.3.
    void forget_unreachable();
    void save();
    [[nodiscard]] Result<> restore();

private:
    /// Q.713 table 23
    enum class Format : std::uint8_t { allowed = 1, prohibited = 2, status_test = 3, congested = 6 };

    struct Outage {
        std::uint8_t subsystem = 0;
        bool tested = false;  ///< Since it was last reported
    };

    void send(Destination to, Format format, std::uint8_t subsystem, PointCode affected,
              Fanout fanout = Fanout::seeking);
    [[nodiscard]] bool has_route(PointCode node) const;
    void test_later();
    void test();
    void fields(auto& archive);

    SccpNode& node_;
    std::map<PointCode, Outage> prohibited_;
    Timer test_timer_;
    Record record_;
};

}  // namespace hnbgw::ss7
