#include "bench/sim/scenario/handover.hpp"

#include "bench/sim/scenario/call.hpp"

namespace hnbgw::sim {

Task<> Handover::run(Cell& cell) {
    Network& network = phone.network;
    if (way == Way::core && source.context) {
        target = {.media = phone.traffic.open(network.macro_media.value(), Side::cell, network.macro_site())};
    } else {
        target = phone.new_cell_leg(cell);
    }
    phone.narrate("Handover {}: {} -> {}", number, results_.site_names.at(source.media->site),
                  results_.site_names.at(target.media->site));

    const std::uint64_t messages_before = phone.core_messages;
    const std::array ways{&Handover::by_tnl_update, &Handover::by_private_messages, &Handover::by_iurh,
                          &Handover::by_ranap,
                          source.context ? &Handover::out_to_macro : &Handover::in_from_macro};
    co_await (this->*ways.at(static_cast<std::size_t>(way)))();
    const std::uint64_t messages = phone.core_messages - messages_before;
    results_.core_messages_during_handovers += messages;
    require(messages == 0 || way == Way::core, "the core got {} messages", messages);

    target.media->set_both(&Receiver::expect_all);
    source.media->set_both(&Receiver::expect_none);
    if (source.context) {
        source.context->expect_no_more();
        source.context.reset();
    }
    phone.former = std::exchange(source, std::move(target));
}

/// A message to the core that comes too late to be counted still comes before the Identity Response, and
/// is a fault there.
Task<> Handover::confirm(bool through_core) {
    if (through_core && phone.serving.context) {
        co_await check_signalling(phone);
    }
    co_await phone.traffic.flowing();

    const Termination& ends = *phone.serving.media;
    const TimePoint first_downlink = std::min(ends.voice.first_arrival(), ends.data.first_arrival());
    results_.first_downlink_times.push_back(first_downlink - switch_asked_);
    phone.narrate("  signalling, voice and data now go through {}", results_.site_names.at(ends.site));
    ++results_.handovers;
}

void Handover::pass_context() {
    target.context->bind(source.context->id());
    target.media->voice.state = source.media->voice.state;
}

void Handover::allow_bicast() {
    source.media->set_both(&Receiver::allow_bicast);
    target.media->set_both(&Receiver::allow_bicast);
}

void Handover::switch_answered(TimePoint when, std::string_view answer) {
    results_.switch_times.push_back(when - switch_asked_);
    phone.narrate("  {} after {:.3f} ms", answer, (when - switch_asked_) / 1.0ms);
}

Task<> Handover::control_rate() {
    if (phone.uses(Domain::cs)) {
        co_await phone.core_leg.media->voice.control_rate();
    }
}

Task<> Handover::move_radio() {
    co_await control_rate();
    co_await phone.script.sleep(options_.radio_time);
    phone.traffic.move_phone(*target.media);
}

void Handover::time_release() {
    results_.release_times.push_back(source.context->earlier_arrival(phone.domains) - completion_sent_);
    phone.narrate("  the source is released after {:.3f} ms", results_.release_times.back() / 1.0ms);
}

Task<> Handover::expect_source_release() {
    for (const Domain domain : phone.domains) {
        co_await source.context->rua[domain].expect<rua::Disconnect>();
    }
    time_release();
    co_await expect_deregistration();
}

Task<> Handover::expect_deregistration() {
    UeContext& context = *source.context;
    co_await context.hnbap.expect<hnbap::UeDeRegister>();
    require(context.hnbap.last_arrival() >= context.later_arrival(),
            "{} got UE De-Register before its connections were released", context.cell.name);
}

}  // namespace hnbgw::sim
