#pragma once

#include "tests/cplane/mobility/handover.hpp"

namespace hnbgw::rig {

/// The three ways, behind the steps that they share.
struct Mover : Handover {
    explicit Mover(RelocationWay chosen, Settings settings = mobility_settings())
        : Handover(std::move(settings)), way(chosen) {}

    void request() {
        if (way == RelocationWay::private_messages) {
            source.send(hnbap::relocation::Request{header});
        } else if (way == RelocationWay::ranap) {
            for (const Domain domain : all_domains) {
                source.send(call.context, domain, relocation_required(target));
                context_at_target = next_arrival(target, domain).context;
            }
        }
    }

    void answer() const {
        if (way == RelocationWay::tnl_update) {
            target.send(tnl_update(call.context, target));
        } else if (way == RelocationWay::private_messages) {
            target.send(hnbap::relocation::Response{header,
                                                    {{Domain::cs, voice_rab, target.transport(Domain::cs)},
                                                     {Domain::ps, data_rab, target.transport(Domain::ps)}}});
        } else {
            for (const Domain domain : all_domains) {
                target.send(context_at_target, domain, acknowledge(target, domain));
            }
        }
    }

    void commit() const {
        if (way == RelocationWay::private_messages) {
            source.send(hnbap::relocation::Commit{header});
        }
    }

    void complete() const {
        if (way == RelocationWay::tnl_update) {
            target.send(hnbap::RelocationComplete{call.context});
        } else if (way == RelocationWay::private_messages) {
            target.send(hnbap::relocation::Complete{header});
        } else {
            for (const Domain domain : all_domains) {
                target.send(context_at_target, domain, ranap::RelocationComplete{});
            }
        }
    }

    void reach(RelocationPhase phase) {
        request();
        if (phase != RelocationPhase::requested) {
            answer();
            commit();
        }
        if (phase == RelocationPhase::unconfirmed) {
            source.restart();
        }
        source.link().sent.clear();
        target.link().sent.clear();
    }

    /// The phase or outcome, then where voice goes.
    [[nodiscard]] std::string situation() const {
        std::string_view progress = "none";
        for (const auto& entry : rig.state().relocations.all()) {
            progress = describe(entry.second.phase);
        }
        for (const RelocationReport& report : rig.state().relocation_log.recent) {
            if (report.outcome != RelocationOutcome::refused) {
                progress = describe(report.outcome);
            }
        }
        return fmt::format("{} {}", progress,
                           rig.flows.flows.contains(call.flow.cs) ? downlink(Domain::cs) : "-");
    }

    RelocationWay way;
    hnbap::relocation::Header header{call.context, source.id, target.id};
    ContextId context_at_target = call.context;
};

}  // namespace hnbgw::rig
