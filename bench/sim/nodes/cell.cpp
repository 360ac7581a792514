#include "bench/sim/nodes/cell.hpp"

namespace hnbgw::sim {
namespace {

template <typename Message>
std::optional<ContextId> context_of(const Message& message) {
    const auto read = [](const auto& body) -> std::optional<ContextId> {
        if constexpr (requires { body.context; }) {
            return body.context;
        } else if constexpr (requires { body.header; }) {
            return body.header.context;
        }
        return std::nullopt;
    };
    return std::visit(read, message);
}

std::optional<Imsi> relocating_imsi(const rua::Connect& connect) {
    const auto message = ranap::decode(connect.ranap);
    const auto* request = message ? std::get_if<ranap::RelocationRequest>(&*message) : nullptr;
    return request != nullptr ? request->imsi : std::nullopt;
}

template <typename Indication, typename Cause, typename Message>
Task<> expect_syntax_error(Inbox<Message>& inbox, std::string_view name) {
    const Indication indication = co_await inbox.template expect<Indication>(name);
    require(indication.cause == Cause::transfer_syntax_error,
            "{} has a cause other than transfer-syntax-error", name);
}

}  // namespace

Cell::Cell(World& world, std::uint32_t index)
    : world_(world),
      index_(index),
      name_(fmt::format("cell-{}", index + 1)),
      script_(world.loop.timers(), world.options.timeout),
      media_(world.loop, address_after(world.options.first_cell, index), world.results.traffic),
      iuh_(world, name_, script_, std::bind_front(&Cell::on_message, this)),
      iurh_(world, name_ + " (Iurh)", script_, std::bind_front(&Cell::on_message, this)),
      hnbap_(script_, name_),
      rua_(script_, name_),
      rna_(script_, name_) {}

Task<> Cell::join() {
    const bool uses_iurh = world_.options.may_use(Way::iurh);
    co_await iuh_.connect(local_end(0), world_.options.gateway);
    send(hnbap::HnbRegisterRequest{
        .identity = fmt::format("1000000-{}@sim.invalid", name_),
        .plmn = id().plmn,
        .cell = id().cell,
        .lac = lai().lac,
        .rac = rac,
        .sac = sac(),
        .access_mode = hnbap::AccessMode::open,
        .iurh_address = uses_iurh ? std::optional(media_.address()) : std::nullopt});
    const auto accept = co_await hnbap_.expect<hnbap::HnbRegisterAccept>("HNB Register Accept");
    rnc_id_ = accept.rnc_id;
    if (uses_iurh) {
        require(accept.iurh_address.has_value(),
                "HNB Register Accept has no Iurh address: is iurh.listen set?");
        co_await iurh_.connect(local_end(1), world_.options.iurh);
    }
}

SocketAddress Cell::local_end(unsigned association) const {
    constexpr unsigned first_port = 20'000;
    constexpr unsigned port_pairs = 1000;
    const unsigned fixed = first_port + 2 * (port_changes_ % port_pairs) + association;
    return {media_.address(), static_cast<std::uint16_t>(world_.options.directed ? fixed : 0)};
}

void Cell::change_ports() {
    ++port_changes_;
}

void Cell::power_off() {
    iuh_.abort();
    iurh_.abort();
    hnbap_.clear();
    rna_.clear();
}

Task<> Cell::set_up_iurh(const Cell& neighbour) {
    send(rna::SetupRequest{.sender = id(), .receiver = neighbour.id()});
    co_await rna_.expect<rna::SetupResponse>("Iurh Setup Response");
}

Task<> Cell::send_garbage() {
    const Bytes garbage{0x00, 0x01, 0x00, 0x7f, 0xff};  // Its length promises more than there is
    expects_errors_ = true;
    iuh_.send(sctp::ppid::hnbap, garbage);
    co_await expect_syntax_error<hnbap::ErrorIndication, hnbap::Cause>(hnbap_, "HNBAP Error Indication");
    iuh_.send(sctp::ppid::rua, garbage);
    co_await expect_syntax_error<rua::ErrorIndication, rua::Cause>(rua_, "RUA Error Indication");
    if (world_.options.way == Way::iurh) {
        iurh_.send(sctp::ppid::rna, garbage);
        co_await expect_syntax_error<rna::ErrorIndication, rna::Cause>(rna_, "RNA Error Indication");
    }
    expects_errors_ = false;
}

void Cell::leave() {
    rua_.expect_no_more();
    hnbap_.expect_no_more();
    rna_.expect_no_more();
    iurh_.close();
    send(hnbap::HnbDeRegister{.cause = hnbap::Cause::normal});
    iuh_.close();
}

void Cell::on_message(std::uint32_t ppid, ByteView pdu) {
    if (ppid == sctp::ppid::hnbap) {
        on_decoded(hnbap::decode(pdu));
    } else if (ppid == sctp::ppid::rua) {
        on_decoded(rua::decode(pdu));
    } else if (ppid == sctp::ppid::rna) {
        on_decoded(rna::decode(pdu));
    } else {
        world_.complain("{} got a message with payload protocol {}", name_, ppid);
    }
}

template <typename Decoded>
void Cell::on_decoded(Decoded decoded) {
    if (!decoded.message) {
        world_.complain("{} got a message that it cannot decode: {}", name_, decoded.reason);
    } else if (!route(*decoded.message)) {
        world_.note_unclaimed("{} got an unexpected {}", name_, summary_of(*decoded.message));
    }
}

bool Cell::route(const hnbap::Message& message) {
    if (std::holds_alternative<hnbap::HnbRegisterAccept>(message) ||
        std::holds_alternative<hnbap::HnbRegisterReject>(message) || expects_errors_) {
        hnbap_.deliver(message);
        return true;
    }
    UeContext* context = find(context_of(message));
    if (const auto* accept = std::get_if<hnbap::UeRegisterAccept>(&message)) {
        context = find_newcomer(accept->identity.imsi());
        context != nullptr ? context->bind(accept->context) : decline(accept->context);
    } else if (const auto* reject = std::get_if<hnbap::UeRegisterReject>(&message)) {
        context = find_newcomer(reject->identity.imsi());
    }
    if (context != nullptr) {
        context->hnbap.deliver(message);
    }
    return context != nullptr;
}

bool Cell::route(const rua::Message& message) {
    if (expects_errors_) {
        rua_.deliver(message);
        return true;
    }
    UeContext* context = find(context_of(message));
    if (const auto* connect = std::get_if<rua::Connect>(&message)) {
        // Either domain's Relocation Request may be the one that registers the UE, but only the first
        // (TS 25.467 5.9.4a).
        if (context != nullptr) {
            return false;
        }
        context = find_newcomer(relocating_imsi(*connect));
        context != nullptr ? context->bind(connect->context) : decline(connect->context);
        return route(rua::DirectTransfer{connect->domain, connect->context, connect->ranap});
    }
    const auto deliver = [&](const auto& body) {
        if constexpr (requires { body.domain; }) {
            context->rua[body.domain].deliver(message);
        }
    };
    if (context != nullptr) {
        std::visit(deliver, message);
    }
    return context != nullptr;
}

bool Cell::route(const rna::Message& message) {
    if (const auto* request = std::get_if<rna::SetupRequest>(&message)) {
        send(rna::SetupResponse{.sender = id(), .receiver = request->sender});
    } else if (std::holds_alternative<rna::SetupResponse>(message) || expects_errors_) {
        rna_.deliver(message);
    } else if (UeContext* found = find(context_of(message))) {
        found->rna.deliver(message);
    } else {
        return false;
    }
    return true;
}

UeContext* Cell::find(std::optional<ContextId> context) const {
    const auto found = context ? contexts_.find(*context) : contexts_.end();
    return found == contexts_.end() ? nullptr : found->second;
}

UeContext* Cell::find_newcomer(std::optional<Imsi> imsi) const {
    const auto found = imsi ? newcomers_.find(*imsi) : newcomers_.end();
    return found == newcomers_.end() ? nullptr : found->second;
}

UeContext::UeContext(Cell& home, Imsi imsi, Waiter& script)
    : cell(home),
      hnbap(script, home.name()),
      rua{{script, home.name() + " (CS)"}, {script, home.name() + " (PS)"}},
      rna(script, home.name()),
      imsi_(imsi) {
    cell.newcomers_[imsi] = this;
}

UeContext::~UeContext() {
    if (id_) {
        cell.contexts_.erase(*id_);
    } else {
        cell.newcomers_.erase(imsi_);
    }
}

void UeContext::bind(ContextId context) {
    require(cell.contexts_.emplace(context, this).second, "{} was given Context-ID {} twice", cell.name(),
            context);
    cell.newcomers_.erase(imsi_);
    id_ = context;
}

void UeContext::deregister(hnbap::Cause cause) {
    if (id_) {
        cell.send(hnbap::UeDeRegister{*id_, cause});
    }
}

void UeContext::connect(Domain domain, const ranap::Message& message) {
    cell.send(rua::Connect{.domain = domain, .context = id(), .ranap = ranap::encode(message)});
}

void UeContext::transfer(Domain domain, const ranap::Message& message) {
    cell.send(rua::DirectTransfer{.domain = domain, .context = id(), .ranap = ranap::encode(message)});
}

void UeContext::disconnect(Domain domain, const ranap::Message& message) {
    cell.send(rua::Disconnect{
        .domain = domain, .context = id(), .cause = rua::Cause::normal, .ranap = ranap::encode(message)});
}

void UeContext::expect_no_more() const {
    hnbap.expect_no_more();
    rua.cs.expect_no_more();
    rua.ps.expect_no_more();
    rna.expect_no_more();
}

TimePoint UeContext::earlier_arrival(std::span<const Domain> domains) const {
    return std::min(rua[domains.front()].last_arrival(), rua[domains.back()].last_arrival());
}

}  // namespace hnbgw::sim
