#pragma once

#include "bench/peers/lockstep.hpp"
#include "cplane/gateway/gateway.hpp"
#include "shared/checkpoint/store.hpp"
#include "tests/cplane/rig/fakes.hpp"

/// The whole control plane between fakes, driven by real PDUs and by hand-moved time. A `next` function
/// takes the oldest unread message, and throws if there is none or it is of another type.
namespace hnbgw::rig {

using peers::data_rab, peers::msc, peers::plmn, peers::rab_of, peers::rnc_id, peers::sgsn, peers::voice_rab;
using peers::decode_ranap, peers::expect_type, peers::imsi, peers::ip, peers::release_complete;

/// Any cell may register, and there is one MSC and one SGSN.
[[nodiscard]] Settings default_settings();
/// Cell `number` is "cell<number>", has that cell identity, and lies in LAC 1 and RAC 1.
[[nodiscard]] peers::CellConfig cell_config(unsigned number);
[[nodiscard]] hnbap::HnbRegisterRequest registration(unsigned number);
[[nodiscard]] hnbap::HnbRegisterRequest csg_registration(unsigned number,
                                                         std::optional<hnbap::AccessMode> mode,
                                                         std::optional<std::uint32_t> csg);
[[nodiscard]] ranap::InitialUeMessage initial_ue_message(Domain domain, IuSigConId id,
                                                         Bytes nas = {0x05, 0x18});
/// AMR or packet data, with the core's endpoint on 203.0.113.1.
[[nodiscard]] ranap::RabSetup rab_setup(Domain domain, RabId id);

class Rig;

/// The far end of one association.
class Peer : public peers::LockstepCell {
public:
    Peer(Rig& rig, std::uint16_t port, sctp::Endpoint from);

    void send_pdu(std::uint32_t ppid, ByteView pdu) const override;
    void vanish() const;
    void restart() const;

    [[nodiscard]] Bytes next_pdu(std::uint32_t ppid) const;
    template <typename Wanted>
    Wanted next_connectionless() const {
        return expect_type<Wanted>(decode_ranap(next<rua::ConnectionlessTransfer>().ranap));
    }

    [[nodiscard]] FakeTransport::Association& link() const;
    [[nodiscard]] bool quiet() const { return link().sent.empty(); }
    [[nodiscard]] const IpAddress& address() const { return endpoint.addresses.front(); }
    /// This peer's own endpoint for a RAB. Each `variant` gives another.
    [[nodiscard]] asn1::TransportInfo transport(Domain domain, unsigned variant = 0) const {
        return asn1::TransportInfo::of({address(), 30000 + 2 * variant}, domain);
    }

    sctp::Endpoint endpoint;
    sctp::AssociationId association;

private:
    [[nodiscard]] peers::Message next_message() const override;

    Rig* rig_;
};

/// The core's end of one connection.
class CoreConnection : public peers::LockstepConnection {
public:
    CoreConnection() = default;
    CoreConnection(Rig& rig, ss7::ConnectionRef ref) : reference(ref), rig_(&rig) {}

    void send_pdu(ByteView pdu) const override;
    void end(ss7::EndReason reason = ss7::EndReason::released) const;

    [[nodiscard]] Bytes next_pdu() const;
    [[nodiscard]] FakeSccp::Connection& link() const;
    [[nodiscard]] bool quiet() const { return link().sent.empty(); }
    [[nodiscard]] bool open() const { return link().open; }

    ss7::ConnectionRef reference;

private:
    [[nodiscard]] peers::Message next_message() const override { return decode_ranap(next_pdu()); }

    Rig* rig_ = nullptr;
};

/// A UE with a voice RAB and a data RAB.
struct Call {
    ContextId context;
    PerDomain<CoreConnection> core;
    PerDomain<FlowId> flow;
};

class Rig {
public:
    enum class Core : std::uint8_t { ready, resetting };

    /// Unless told otherwise, the gateway's first Resets are acknowledged.
    explicit Rig(Settings settings = default_settings(), Core core = Core::ready);

    /// An association from 192.0.2.<number>, not yet registered.
    [[nodiscard]] Peer associate(unsigned number);
    Peer associate_iurh(const sctp::Endpoint& from);
    [[nodiscard]] Peer add_cell(unsigned number) { return add_cell(number, registration(number)); }
    [[nodiscard]] Peer add_cell(unsigned number, const hnbap::HnbRegisterRequest& request);
    [[nodiscard]] static ContextId add_ue(const Peer& cell, unsigned number) {
        return cell.register_ue(imsi(number));
    }
    /// The Initial UE Message is taken off the connection.
    CoreConnection connect(const Peer& cell, ContextId context, Domain domain);
    FlowId set_up_rab(const Peer& cell, ContextId context, Domain domain, const CoreConnection& core,
                      RabId id);
    [[nodiscard]] Call add_call(const Peer& cell, unsigned number);

    void send_unitdata(PointCode from, const ranap::Message& message);
    template <typename Wanted>
    Wanted next_unitdata(PointCode to) {
        return expect_type<Wanted>(decode_ranap(next_unitdata_pdu(to)));
    }

    void advance(Duration step);
    /// Ends the grace period, unless a test holds it open. Everything above does this.
    void settle();

    /// Calls the gateway, and then settles.
    void deliver(const std::function<void()>& call);
    CoreConnection offer(const ranap::RelocationRequest& request);

    /// Brings the checkpoint up to date, and throws if the gateway has missed a change. The first call begins
    /// one.
    checkpoint::Store& save();
    /// Replaces the gateway by a successor that starts from what was last saved.
    [[nodiscard]] Result<> replace_gateway(Settings settings);
    /// Both. Only the counters and the log of relocations are carried over by hand.
    void restart();

    [[nodiscard]] const State& state() const { return gateway.state(); }
    [[nodiscard]] std::uint64_t count(Count counter) const { return state().counters[counter]; }
    /// The first way in which the tables disagree with each other or with the fakes. Empty if none.
    [[nodiscard]] std::string inconsistency() const;
    /// Whether no UE, connection, flow or relocation is left.
    [[nodiscard]] bool empty() const;

    Timers timers{TimePoint(1000h)};
    FakeTransport transport;
    FakeSccp sccp;
    FakeFlows flows;
    bool hold_grace = false;
    bool in_gateway = false;  ///< While the gateway, and not the test, is at work
    /// If set, changes the next PDU that a cell, or the core on a connection, sends.
    std::function<void(Bytes&)> damage_next;
    /// So that a whole suite can be run through restarts.
    bool restarts_after_each_event = std::getenv("HNBGW_TEST_RESTARTS") != nullptr;
    FileDescriptor checkpoint_file;
    std::unique_ptr<checkpoint::Store> store;
    Gateway gateway;

private:
    Bytes next_unitdata_pdu(PointCode to);
};

}  // namespace hnbgw::rig
