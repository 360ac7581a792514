#pragma once

#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {

struct RanapRelocation : testing::Test, Handover {
    PerDomain<ranap::RelocationRequest> require(const Peer& from, const Peer& to) {
        PerDomain<ranap::RelocationRequest> requests;
        for (const Domain domain : all_domains) {
            from.send(call.context, domain, relocation_required(to));
            Arrival arrival = next_arrival(to, domain);
            EXPECT_EQ(arrival.request.domain, domain);
            arriving = arrival.context;
            requests[domain] = std::move(arrival.request);
        }
        return requests;
    }

    void acknowledge_both(const Peer& from, const Peer& to) const {
        for (const Domain domain : all_domains) {
            to.send(arriving, domain, acknowledge(to, domain));
        }
        for (const Domain domain : all_domains) {
            EXPECT_EQ(from.next<ranap::RelocationCommand>().container, acknowledge(to, domain).container);
        }
    }

    void arrive(const Peer& to) const {
        for (const Domain domain : all_domains) {
            to.send(arriving, domain, ranap::RelocationDetect{});
            to.send(arriving, domain, ranap::RelocationComplete{});
        }
    }

    static void finish_departure(const Peer& cell, ContextId context, ranap::Cause cause) {
        EXPECT_EQ(cell.next<ranap::IuReleaseCommand>().cause, cause);
        EXPECT_EQ(cell.next<ranap::IuReleaseCommand>().cause, cause);
        for (const Domain domain : all_domains) {
            EXPECT_TRUE(cell.quiet());
            cell.send(release_complete(context, domain));
        }
        EXPECT_EQ(cell.next<hnbap::UeDeRegister>().context, context);
    }

    ranap::SecurityModeCommand command_security(std::uint8_t key, const ranap::Message& answer) const {
        ranap::SecurityModeCommand command{ranap::security_information({0}, {key}),
                                           ranap::security_information({1}, {0, key})};
        call.core.cs.send(command);
        source.next<ranap::SecurityModeCommand>();
        source.send(call.context, Domain::cs, answer);
        std::ignore = call.core.cs.next_pdu();
        return command;
    }

    ContextId arriving;
};

}  // namespace hnbgw::rig
