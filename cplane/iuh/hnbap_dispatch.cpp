#include "asn1/per/framing.hpp"
#include "cplane/iuh/dispatch.hpp"
#include "cplane/iuh/hnb_registration.hpp"
#include "cplane/iuh/neighbours.hpp"
#include "cplane/iuh/ue_registration.hpp"
#include "cplane/iuh/ue_release.hpp"
#include "cplane/mobility/relayed_relocation.hpp"
#include "cplane/mobility/tnl_update.hpp"
#include "cplane/state/messaging.hpp"

namespace hnbgw {
namespace {

/// Runs the procedure of one message, and answers if that refuses it.
class HnbapProcedures {
public:
    HnbapProcedures(State& state, Cell& cell, ByteView pdu, hnbap::Decoded& decoded)
        : state_(state), cell_(cell), pdu_(pdu), decoded_(decoded) {}

    void operator()(const hnbap::HnbRegisterRequest& request) {
        if (const auto done = on_hnb_register(state_, cell_, request); !done) {
            const Refusal& refusal = done.error();
            state_.counters.add(Count::cell_registrations_rejected);
            log::warning({.cell = request.identity}, "registration from {} rejected as {}: {} (it is {})",
                         cell_.peer.addresses.front(), refusal.cause, refusal.reason,
                         FullCellId::of(request));
            answer(
                hnbap::HnbRegisterReject{refusal.cause, diagnostics(), backoff_for(state_, refusal.cause)});
        }
    }

    void operator()(const hnbap::HnbDeRegister& message) {
        log::info(about(cell_), "the cell has de-registered: {}", message.cause);
        unregister_cell(state_, cell_);
    }

    void operator()(const hnbap::UeRegisterRequest& request) {
        if (const auto done = run(on_ue_register, request); !done) {
            state_.counters.add(Count::ue_registrations_rejected);
            log::info({.cell = about(cell_).cell, .imsi = request.identity.imsi()}, "UE rejected as {}: {}",
                      done.error().cause, done.error().reason);
            answer(hnbap::UeRegisterReject{request.identity, done.error().cause, diagnostics()});
        }
    }

    void operator()(const hnbap::TnlUpdateRequest& request) {
        if (const auto done = run(on_tnl_update, request); !done) {
            answer(hnbap::TnlUpdateFailure{request.context, done.error().cause, diagnostics()});
        }
    }

    void operator()(const hnbap::ErrorIndication& error) {
        state_.counters.add(Count::error_indications_received);
        log::warning(about(cell_), "HNBAP Error Indication: {}", error.cause);
    }

    void operator()(const hnbap::UeDeRegister& message) { run_or_indicate(on_ue_deregister, message); }
    void operator()(const hnbap::ConfigTransferRequest& request) {
        run_or_indicate(on_config_transfer, request);
    }
    void operator()(const hnbap::URntiQueryRequest& request) { run_or_indicate(on_u_rnti_query, request); }
    void operator()(const hnbap::RelocationComplete& message) {
        run_or_indicate(on_relocation_complete, message);
    }
    void operator()(const hnbap::relocation::Request& message) { run_private(on_relayed_request, message); }
    void operator()(const hnbap::relocation::Response& message) { run_private(on_relayed_response, message); }
    void operator()(const hnbap::relocation::Commit& message) { run_private(on_relayed_commit, message); }
    void operator()(const hnbap::relocation::Complete& message) { run_private(on_relayed_complete, message); }
    void operator()(const hnbap::relocation::Failure& message) { run_private(on_relayed_failure, message); }
    void operator()(const hnbap::relocation::Cancel& message) { run_private(on_relayed_cancel, message); }

    void operator()(const hnbap::CsgMembershipUpdate& /*ours_to_send*/) {
        indicate({hnbap::Cause::message_not_compatible_with_receiver_state, "only a gateway sends it"});
    }

    /// A response, though the gateway asks nothing. It gets no answer.
    template <typename Response>
    void operator()(const Response& /*unasked*/) {
        state_.counters.add(Count::iuh_messages_unexpected);
    }

private:
    template <typename Outcome, typename Message>
    Verdict<> run(Outcome (*procedure)(State&, Cell&, const Message&), const Message& message) {
        if (!cell_.registration) {
            return refuse(hnbap::Cause::hnb_not_registered, "the cell is not registered");
        }
        if constexpr (std::is_void_v<Outcome>) {
            procedure(state_, cell_, message);
            return {};
        } else {
            return procedure(state_, cell_, message);
        }
    }

    template <typename Procedure, typename Message>
    void run_or_indicate(Procedure procedure, const Message& message) {
        if (const auto done = run(procedure, message); !done) {
            indicate(done.error());
        }
    }

    template <typename Procedure, typename Message>
    void run_private(Procedure procedure, const Message& message) {
        if (state_.settings.relocation.private_messages) {
            run_or_indicate(procedure, message);
        } else {
            state_.counters.add(Count::iuh_messages_unexpected);
            log::warning(about(cell_), "ignored {}, as relocation.private_messages is off", name());
        }
    }

    void indicate(const Refusal& refusal) {
        state_.counters.add(Count::iuh_messages_unexpected);
        log::info(about(cell_), "refused {}: {}", name(), refusal.reason);
        const asn1::per::PduHeader header = *asn1::per::peek_header(pdu_);
        asn1::CriticalityDiagnostics named{header.code, header.kind, header.criticality};
        if (auto skipped = diagnostics()) {
            named.ies = std::move(skipped->ies);
        }
        answer(hnbap::ErrorIndication{refusal.cause, std::move(named)});
    }

    /// A refusal has room for what the sender wanted to be notified of, which saves the Error Indication.
    /// A procedure's own failure message does not name the procedure, TS 25.469 9.2.16.
    std::optional<asn1::CriticalityDiagnostics> diagnostics() {
        decoded_.answer.clear();
        if (!decoded_.notify) {
            return std::nullopt;
        }
        return asn1::CriticalityDiagnostics{.ies = decoded_.notify->ies};
    }

    void answer(const hnbap::Message& message) { send_to_cell(state_, cell_, message); }
    [[nodiscard]] std::string_view name() const { return hnbap::name_of(*decoded_.message); }

    State& state_;
    Cell& cell_;
    ByteView pdu_;
    hnbap::Decoded& decoded_;
};

}  // namespace

void on_hnbap(State& state, Cell& cell, ByteView pdu) {
    hnbap::Decoded decoded = hnbap::decode_with(strictness_of(state), pdu);
    if (decoded.message) {
        log::debug(about(cell), "received {}", hnbap::name_of(*decoded.message));
        std::visit(HnbapProcedures(state, cell, pdu, decoded), std::as_const(*decoded.message));
    } else {
        state.counters.add(Count::iuh_messages_refused);
        log::warning(about(cell), "refused HNBAP from {}: {}", cell.peer.addresses.front(), decoded.reason);
    }
    send_to_cell(state, cell, sctp::ppid::hnbap, decoded.answer);
}

}  // namespace hnbgw
