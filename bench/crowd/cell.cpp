#include "bench/crowd/cell.hpp"

#include <cstdlib>

namespace hnbgw::crowd {
namespace {

using peers::as;

Duration retry_pause() {
    return 1s + arc4random_uniform(1000) * 1ms;
}

}  // namespace

Cell::Cell(const peers::Environment& environment, const Options& options, Counters& counters,
           std::uint32_t index)
    : environment_(environment),
      options_(options),
      counters_(counters),
      index_(index),
      iuh_(environment, "a cell", std::bind_front(&Cell::on_message, this),
           std::bind_front(&Cell::on_association, this)) {}

void Cell::connect() {
    if (!iuh_.id()) {
        iuh_.connect({peers::address_after(options_.from, index_ % options_.addresses), options_.port},
                     options_.gateway);
        ++counters_.connects;
    }
}

void Cell::cut() {
    retry_.cancel();
    forget_registration();
    counters_.associated -= iuh_.is_up() ? 1 : 0;
    iuh_.abort();
}

void Cell::calm() {
    flooding_.cancel();
    if (const auto association = iuh_.id()) {
        environment_.sctp.set_reading(*association, true);
    }
    if (std::exchange(conduct_, Conduct::good) == Conduct::silent && iuh_.is_up()) {
        try_to_register();
    }
}

void Cell::on_association(bool was_up) {
    if (iuh_.is_up()) {
        ++counters_.associated;
        try_to_register();
        return;
    }
    ++(was_up ? counters_.lost : counters_.failed_connects);
    counters_.associated -= was_up ? 1 : 0;
    forget_registration();
    // A Backoff Timer outlasts the association.
    if (!retry_.running()) {
        retry_after(retry_pause());
    }
}

void Cell::on_message(std::uint32_t ppid, ByteView pdu) {
    const auto message =
        peers::value_or_fault(peers::decode(ppid == sctp::ppid::rua ? ppid : sctp::ppid::hnbap, pdu));
    counters_.ues_accepted += as<hnbap::UeRegisterAccept>(message) ? 1 : 0;
    counters_.ues_rejected += as<hnbap::UeRegisterReject>(message) ? 1 : 0;
    counters_.error_indications +=
        as<hnbap::ErrorIndication>(message) || as<rua::ErrorIndication>(message) ? 1 : 0;
    if (as<hnbap::HnbRegisterAccept>(message)) {
        on_accept();
    } else if (const auto* reject = as<hnbap::HnbRegisterReject>(message)) {
        ++counters_.rejected[fmt::format("{}", reject->cause)];
        on_refusal(reject->backoff_seconds);
    } else if (const auto* end = as<hnbap::HnbDeRegister>(message)) {
        on_refusal(end->backoff_seconds);
    }
}

void Cell::on_accept() {
    ++counters_.accepted;
    if (reconnect_at_once() || std::exchange(registered_, true)) {
        return;
    }
    if (++counters_.registered == options_.cells && !counters_.until_all_registered) {
        counters_.until_all_registered = Clock::now() - counters_.started;
    }
    for (std::uint32_t ue = 0; ue < options_.ues; ++ue) {
        register_ue(ue);
    }
    if (conduct_ != Conduct::good) {
        environment_.sctp.set_reading(*iuh_.id(), conduct_ != Conduct::deaf);
        flood();
    }
}

void Cell::on_refusal(std::optional<std::uint16_t> backoff_seconds) {
    forget_registration();
    if (backoff_seconds) {
        ++counters_.backoffs[std::to_string(*backoff_seconds)];
    }
    if (!reconnect_at_once()) {
        retry_after(backoff_seconds ? *backoff_seconds * 1s : retry_pause());
    }
}

void Cell::try_to_register() const {
    // A cell that renames itself starts over before its number outgrows a cell identity.
    constexpr std::uint32_t most_renamings = 2000;
    const std::uint32_t number = options_.first_cell + index_ + renamings_ % most_renamings * options_.cells;
    if (conduct_ != Conduct::silent) {
        send(peers::numbered_cell(number).registration());
    }
}

void Cell::register_ue(std::uint32_t number) const {
    // With the default `--first-cell`, this keeps the IMSIs apart from those of hnbgw-sim.
    constexpr std::uint32_t imsis_per_cell = 4096;
    const Imsi imsi = peers::imsi((options_.first_cell + index_) * imsis_per_cell + number);
    send(hnbap::UeRegisterRequest{hnbap::UeIdentity::of(imsi)});
}

bool Cell::reconnect_at_once() {
    if (conduct_ != Conduct::reconnect && conduct_ != Conduct::rename) {
        return false;
    }
    renamings_ += conduct_ == Conduct::rename ? 1 : 0;
    cut();
    retry_after(0s);
    return true;
}

void Cell::retry_after(Duration pause) {
    environment_.timers.start(retry_, pause, [this] { iuh_.is_up() ? try_to_register() : connect(); });
}

void Cell::forget_registration() {
    counters_.registered -= std::exchange(registered_, false) ? 1 : 0;
    flooding_.cancel();
}

/// Keeps the send buffer full.
void Cell::flood() {
    constexpr int most_at_once = 256;
    constexpr std::array ppids{sctp::ppid::hnbap, sctp::ppid::rua, sctp::ppid::m3ua, std::uint32_t{0}};
    constexpr std::uint32_t flooding_ues = 16;
    constexpr std::uint32_t longest_garbage = 64;
    for (int count = 0; count < most_at_once && environment_.sctp.backlog(*iuh_.id()) == 0; ++count) {
        const std::uint64_t serial = counters_.sent++;
        if (conduct_ == Conduct::garbage) {
            Bytes octets(1 + arc4random_uniform(longest_garbage));
            arc4random_buf(octets.data(), octets.size());
            send_pdu(ppids.at(serial % ppids.size()), octets);
        } else if (conduct_ == Conduct::bulky) {
            send_pdu(ppids.at(serial % 2), Bytes(options_.bytes, 0xff));
        } else {
            register_ue(serial % flooding_ues);
        }
    }
    environment_.timers.start(flooding_, 5ms, [this] { flood(); });
}

}  // namespace hnbgw::crowd
