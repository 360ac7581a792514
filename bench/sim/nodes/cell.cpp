#include "bench/sim/nodes/cell.hpp"

namespace hnbgw::sim {
namespace {

using peers::as;

template <typename Map, typename Key>
UeContext* find_context(const Map& contexts, const Key& key) {
    const auto found = contexts.find(key);
    return found == contexts.end() ? nullptr : found->second;
}

std::optional<Imsi> relocating_imsi(const rua::Connect& connect) {
    const auto message = ranap::decode(connect.ranap);
    const auto* request = message ? std::get_if<ranap::RelocationRequest>(&*message) : nullptr;
    return request != nullptr ? request->imsi : std::nullopt;
}

}  // namespace

Cell::Cell(World& world, std::uint32_t its_index)
    : peers::Cell({.identity = fmt::format("1000000-cell-{}@sim.invalid", its_index + 1),
                   .id = {world.options.plmn, CellIdentity(its_index + 1)},
                   .sac = Sac(its_index + 1)}),
      index(its_index),
      media(world.loop, peers::address_after(world.options.first_cell, index), world.results.traffic),
      world_(world) {}

peers::Association Cell::new_association(std::string owner) {
    return {world_, std::move(owner), std::bind_front(&Cell::on_message, this),
            [this](bool) { script_.wake(); }};
}

/// Tries again while the gateway refuses, since it may still be starting.
Task<> Cell::connect(peers::Association& association, SocketAddress remote) {
    constexpr unsigned first_port = 20'000;
    constexpr unsigned port_pairs = 1000;
    const unsigned port = first_port + 2 * (port_changes_ % port_pairs) + (&association == &iurh_ ? 1 : 0);
    const TimePoint deadline = Clock::now() + script_.patience();
    while (!association.is_up()) {
        require(Clock::now() < deadline, "{} cannot connect from {} to {}: {}", name, media.address(), remote,
                association.last_failure());
        association.connect({media.address(), static_cast<std::uint16_t>(world_.options.directed ? port : 0)},
                            remote);
        co_await script_.at_most(deadline - Clock::now(),
                                 [&] { return association.is_up() || !association.id(); });
        if (!association.id()) {
            co_await script_.sleep(100ms);
        }
    }
}

Task<> Cell::join() {
    const bool uses_iurh = world_.options.may_use(Way::iurh);
    co_await connect(iuh_, world_.options.gateway);
    hnbap::HnbRegisterRequest request = registration();
    request.access_mode = hnbap::AccessMode::open;
    request.iurh_address = uses_iurh ? std::optional(media.address()) : std::nullopt;
    send(request);
    const auto accept = co_await inbox_.expect<hnbap::HnbRegisterAccept>();
    rnc = accept.rnc_id;
    if (uses_iurh) {
        require(accept.iurh_address.has_value(),
                "HNB Register Accept has no Iurh address: is iurh.listen set?");
        co_await connect(iurh_, world_.options.iurh);
    }
}

void Cell::power_off() {
    iuh_.abort();
    iurh_.abort();
    inbox_.clear();
}

Task<> Cell::set_up_iurh(const Cell& neighbour) {
    send(rna::SetupRequest{.sender = id, .receiver = neighbour.id});
    co_await inbox_.expect<rna::SetupResponse>();
}

template <typename Indication, typename Cause>
Task<> Cell::provoke(std::uint32_t ppid) {
    send_pdu(ppid, Bytes{0x00, 0x01, 0x00, 0x7f, 0xff});  // Its length promises more than there is
    const Indication indication = co_await inbox_.expect<Indication>();
    require(indication.cause == Cause::transfer_syntax_error, "{} is not for a transfer syntax error",
            peers::summary_of(indication));
}

Task<> Cell::send_garbage() {
    expects_errors_ = true;
    co_await provoke<hnbap::ErrorIndication, hnbap::Cause>(sctp::ppid::hnbap);
    co_await provoke<rua::ErrorIndication, rua::Cause>(sctp::ppid::rua);
    if (world_.options.way == Way::iurh) {
        co_await provoke<rna::ErrorIndication, rna::Cause>(sctp::ppid::rna);
    }
    expects_errors_ = false;
}

void Cell::leave() {
    inbox_.expect_no_more();
    iurh_.close();
    send(hnbap::HnbDeRegister{.cause = hnbap::Cause::normal});
    iuh_.close();
}

void Cell::on_message(std::uint32_t ppid, ByteView pdu) {
    const auto message = peers::decode(ppid, pdu);
    if (!message) {
        world_.add_fault("{} {}", name, message.error().message);
    } else if (const auto* request = as<rna::SetupRequest>(*message)) {
        send(rna::SetupResponse{.sender = id, .receiver = request->sender});
    } else if (expects_errors_ || as<hnbap::HnbRegisterAccept>(*message) ||
               as<hnbap::HnbRegisterReject>(*message) || as<rna::SetupResponse>(*message)) {
        inbox_.deliver(*message);
    } else if (!route(*message)) {
        world_.note_unclaimed(name, *message);
    }
}

bool Cell::route(const peers::Message& message) {
    std::optional<ContextId> named;
    std::optional<Domain> domain;
    peers::visit_body(message, [&](const auto& body) {
        if constexpr (requires { body.header.context; }) {
            named = body.header.context;
        } else if constexpr (requires { body.context; }) {
            named = body.context;
        }
        if constexpr (requires { body.domain; }) {
            domain = body.domain;
        }
    });
    UeContext* context = find_context(contexts_, named);
    if (const auto* accept = as<hnbap::UeRegisterAccept>(message)) {
        context = bind_newcomer(accept->identity.imsi(), accept->context);
    } else if (const auto* reject = as<hnbap::UeRegisterReject>(message)) {
        context = find_context(newcomers_, reject->identity.imsi());
    } else if (const auto* opening = as<rua::Connect>(message)) {
        // Either domain's Relocation Request may be the one that registers the UE, but only the first
        // (TS 25.467 5.9.4a).
        return context == nullptr && bind_newcomer(relocating_imsi(*opening), opening->context) != nullptr &&
               route(rua::DirectTransfer{opening->domain, opening->context, opening->ranap});
    }
    if (context != nullptr) {
        const bool is_rna = std::holds_alternative<rna::Message>(message);
        (domain ? context->rua[*domain] : is_rna ? context->rna : context->hnbap).deliver(message);
    }
    return context != nullptr;
}

UeContext* Cell::bind_newcomer(std::optional<Imsi> imsi, ContextId context) {
    UeContext* newcomer = find_context(newcomers_, imsi);
    newcomer != nullptr ? newcomer->bind(context)
                        : send(hnbap::UeDeRegister{context, hnbap::Cause::unspecified});
    return newcomer;
}

UeContext::UeContext(Cell& home, Imsi imsi, Waiter& script)
    : cell(home),
      hnbap(script, home.name),
      rua{{script, home.name + " (CS)"}, {script, home.name + " (PS)"}},
      rna(script, home.name),
      imsi_(imsi) {
    cell.newcomers_[imsi] = this;
}

void UeContext::bind(ContextId context) {
    require(cell.contexts_.emplace(context, this).second, "{} was given Context-ID {} twice", cell.name,
            context);
    cell.newcomers_.erase(imsi_);
    id_ = context;
}

}  // namespace hnbgw::sim
