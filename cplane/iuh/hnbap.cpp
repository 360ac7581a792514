#include "cplane/iuh/hnbap.hpp"

#include "asn1/per/framing.hpp"

namespace hnbgw {
namespace {

template <typename Message, typename... Kinds>
constexpr bool is_one_of = (std::is_same_v<Message, Kinds> || ...);

template <typename Message>
constexpr bool is_private_message = requires(PrivateMessageWay way, Cell cell, Message message) {
    way.on_message(cell, message);
};

template <typename Message>
constexpr bool is_hnbap_response =
    is_one_of<Message, hnbap::HnbRegisterAccept, hnbap::HnbRegisterReject, hnbap::UeRegisterAccept,
              hnbap::UeRegisterReject, hnbap::TnlUpdateResponse, hnbap::TnlUpdateFailure,
              hnbap::ConfigTransferResponse, hnbap::URntiQueryResponse>;

}  // namespace

void HnbapProtocol::serve(IuhServer& server) {
    server.add_protocol(sctp::ppid::hnbap,
                        {[this](Cell& cell, ByteView pdu) { on_message(cell, pdu); },
                         hnbap::encode(hnbap::ErrorIndication{hnbap::Cause::transfer_syntax_error})});
}

void HnbapProtocol::on_message(Cell& cell, ByteView pdu) {
    const hnbap::Decoded decoded = hnbap::decode_with(strictness_of(settings), pdu);
    if (!decoded.message) {
        counters.add(Count::iuh_messages_refused);
        log::warning(about(cell), "refused HNBAP from {}: {}", cell.peer.addresses.front(), decoded.reason);
    } else {
        log::debug(about(cell), "received {}", hnbap::name_of(*decoded.message));
        if (const auto done = run(cell, *decoded.message); !done) {
            return send.to_cell(cell, refusal_of(cell, decoded, pdu, done.error()));
        }
    }
    send.to_cell(cell, sctp::ppid::hnbap, decoded.answer);
}

Verdict<> HnbapProtocol::run(Cell& cell, const hnbap::Message& any) {
    const auto dispatch = [&]<typename Message>(const Message& message) -> Verdict<> {
        using namespace hnbap;
        if constexpr (is_one_of<Message, HnbRegisterRequest>) {
            return cell_registration.on_hnb_register(cell, message);
        } else if constexpr (is_one_of<Message, HnbDeRegister>) {
            log::info(about(cell), "the cell has de-registered: {}", message.cause);
            cell_registration.unregister(cell);
        } else if constexpr (is_one_of<Message, ErrorIndication>) {
            counters.add(Count::error_indications_received);
            log::warning(about(cell), "HNBAP Error Indication: {}", message.cause);
        } else if constexpr (is_one_of<Message, CsgMembershipUpdate>) {
            return refuse(Cause::message_not_compatible_with_receiver_state, "only a gateway sends it");
        } else if constexpr (is_hnbap_response<Message>) {
            counters.add(Count::iuh_messages_unexpected);  // The gateway asks nothing
        } else if (is_private_message<Message> && !settings.relocation.private_messages) {
            counters.add(Count::iuh_messages_unexpected);
            log::warning(about(cell), "ignored {}, as relocation.private_messages is off", name_of(any));
        } else if (!cell.registration) {
            return refuse(Cause::hnb_not_registered, "the cell is not registered");
        } else if constexpr (is_one_of<Message, UeRegisterRequest>) {
            return ue_registration.on_ue_register(cell, message);
        } else if constexpr (is_one_of<Message, UeDeRegister>) {
            releases.on_ue_deregister(cell, message);
        } else if constexpr (is_one_of<Message, ConfigTransferRequest>) {
            neighbours.on_config_transfer(cell, message);
        } else if constexpr (is_one_of<Message, URntiQueryRequest>) {
            neighbours.on_u_rnti_query(cell, message);
        } else if constexpr (is_one_of<Message, TnlUpdateRequest>) {
            return by_tnl_update.on_tnl_update(cell, message);
        } else if constexpr (is_one_of<Message, RelocationComplete>) {
            return by_tnl_update.on_relocation_complete(cell, message);
        } else {
            return by_private_messages.on_message(cell, message);
        }
        return {};
    };
    return std::visit(dispatch, any);
}

hnbap::Message HnbapProtocol::refusal_of(const Cell& cell, const hnbap::Decoded& decoded, ByteView pdu,
                                         const Refusal& refusal) {
    // A refusal has room for what the sender wanted to be notified of, which saves the Error Indication.
    // A procedure's own failure message does not name the procedure, TS 25.469 9.2.16.
    const auto skipped = decoded.notify
                             ? std::optional(asn1::CriticalityDiagnostics{.ies = decoded.notify->ies})
                             : std::nullopt;
    const hnbap::Message& message = *decoded.message;
    if (const auto* request = std::get_if<hnbap::HnbRegisterRequest>(&message)) {
        counters.add(Count::cell_registrations_rejected);
        log::warning({.cell = request->identity}, "registration from {} rejected as {}: {} (it is {})",
                     cell.peer.addresses.front(), refusal.cause, refusal.reason, FullCellId::of(*request));
        return hnbap::HnbRegisterReject{refusal.cause, skipped, cell_registration.backoff_for(refusal.cause)};
    }
    if (const auto* request = std::get_if<hnbap::UeRegisterRequest>(&message)) {
        counters.add(Count::ue_registrations_rejected);
        log::info({.cell = about(cell).cell, .imsi = request->identity.imsi()}, "UE rejected as {}: {}",
                  refusal.cause, refusal.reason);
        return hnbap::UeRegisterReject{request->identity, refusal.cause, skipped};
    }
    if (const auto* request = std::get_if<hnbap::TnlUpdateRequest>(&message)) {
        return hnbap::TnlUpdateFailure{request->context, refusal.cause, skipped};
    }
    counters.add(Count::iuh_messages_unexpected);
    log::info(about(cell), "refused {}: {}", hnbap::name_of(message), refusal.reason);
    const asn1::per::PduHeader header = *asn1::per::peek_header(pdu);
    asn1::CriticalityDiagnostics named{header.code, header.kind, header.criticality};
    if (skipped) {
        named.ies = skipped->ies;
    }
    return hnbap::ErrorIndication{refusal.cause, std::move(named)};
}

}  // namespace hnbgw
