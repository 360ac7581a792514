#include "tests/cplane/signalling/state_table.hpp"

namespace hnbgw::rig {
namespace {

struct CellMachine : World {
    static constexpr std::array<std::string_view, 3> states{"associated", "registered", "serving"};

    explicit CellMachine(std::string_view initial) {
        if (initial != "associated") {
            cell.send(registration(1));
            cell.next<hnbap::HnbRegisterAccept>();
        }
        if (initial == "serving") {
            context = add_ue(cell, 1);
            core = connect(cell, context, Domain::cs);
            set_up_rab(cell, context, Domain::cs, *core, voice_rab);
        }
    }

    [[nodiscard]] std::string_view current() const {
        const Cell* found = state().cells.all().find(cell.association);
        if (found == nullptr) {
            return cell.link().closed ? "gone" : "forgotten but open";
        }
        return !found->registration ? "associated" : found->ues.size == 0 ? "registered" : "serving";
    }
    std::string core_heard() { return (core ? heard(*core) : "") + heard_by_nodes(); }

    Peer cell = associate(1);
    ContextId context;
    std::optional<CoreConnection> core;
};

TEST(States, OfACell) {
    using M = CellMachine;
    const std::string_view unregistered = "= | ErrorIndication(hNB-not-registered)";
    check_every_pair<M>({
        {"HNB Register",
         [](M& m) { m.cell.send(registration(1)); },
         {"registered | HNBRegisterAccept", "= | HNBRegisterAccept",
          "registered | HNBRegisterAccept | released"}},
        {"a bad HNB Register",
         [](M& m) { m.cell.send(csg_registration(1, hnbap::AccessMode::closed, {})); },
         {"= | HNBRegisterReject(hNB-parameter-mismatch)",
          "associated | HNBRegisterReject(hNB-parameter-mismatch)",
          "associated | HNBRegisterReject(hNB-parameter-mismatch) | released"}},
        {"HNB Register on another association",
         [](M& m) { m.try_register(2, registration(1)); },
         {"=", "gone | HNBDe-Register(unspecified)", "gone | HNBDe-Register(unspecified) | released"}},
        {"HNB De-Register",
         [](M& m) { m.cell.send(hnbap::HnbDeRegister{hnbap::Cause::normal}); },
         {"=", "associated", "associated | | released"}},
        {"UE Register",
         [](M& m) { m.cell.send(ue_request(2)); },
         {"= | UERegisterReject(hNB-not-registered)", "serving | UERegisterAccept", "= | UERegisterAccept"}},
        {"UE De-Register",
         [](M& m) { m.cell.send(hnbap::UeDeRegister{m.context}); },
         {unregistered, "=", "registered | | released"}},
        {"Configuration Transfer",
         [](M& m) { m.cell.send(hnbap::ConfigTransferRequest{{m.cell.id}}); },
         {unregistered, "= | HNBConfigTransferResponse", "= | HNBConfigTransferResponse"}},
        {"U-RNTI Query",
         [](M& m) { m.cell.send(hnbap::URntiQueryRequest{}); },
         {unregistered, "= | U-RNTIQueryResponse", "= | U-RNTIQueryResponse"}},
        {"a response", [](M& m) { m.cell.send(hnbap::HnbRegisterAccept{}); }, {"=", "=", "="}},
        {"Error Indication", [](M& m) { m.cell.send(hnbap::ErrorIndication{}); }, {"=", "=", "="}},
        {"RUA Connect",
         [](M& m) { m.cell.send(connect_request(m.context, Domain::ps)); },
         {"=", "= | Disconnect(connect-failed)", "="}},
        {"RUA Direct Transfer",
         [](M& m) { m.cell.send(m.context, Domain::cs, some_nas); },
         {"=", "= | Disconnect(unspecified)", "= | | DirectTransfer"}},
        {"RUA Disconnect",
         [](M& m) {
             m.cell.send(rua::Disconnect{Domain::cs, m.context});
         },
         {"=", "=", "= | | released"}},
        {"RANAP Reset",
         [](M& m) { m.cell.send(connectionless(ranap::Reset{})); },
         {"=", "= | ResetAcknowledge", "= | ResetAcknowledge | released"}},
        {"Paging",
         [](M& m) { m.send_unitdata(msc, ranap::Paging{.imsi = imsi(1)}); },
         {"=", "= | Paging", "= | Paging"}},
        {"an SCTP restart", [](M& m) { m.cell.restart(); }, {"=", "associated", "associated | | released"}},
        {"loss of the association", [](M& m) { m.cell.vanish(); }, {"gone", "gone", "gone | | released"}},
        {"30 s", [](M& m) { m.advance(30s); }, {"gone", "=", "="}},
        {"the operator's command",
         [](M& m) { static_cast<void>(m.gateway.deregister_cell("cell1")); },
         {"=", "gone | HNBDe-Register(o-and-m-intervention)",
          "gone | HNBDe-Register(o-and-m-intervention) | released"}},
        {"shutdown",
         [](M& m) { m.gateway.shut_down(); },
         {"gone", "gone | HNBDe-Register(o-and-m-intervention)",
          "gone | HNBDe-Register(o-and-m-intervention) | released"}},
    });
}

}  // namespace
}  // namespace hnbgw::rig
