#pragma once

#include "bench/peers/message.hpp"
#include "bench/peers/numbering.hpp"

/// A simulated HNB: what it says, and how it answers. Its user supplies the way to the gateway.
namespace hnbgw::peers {

/// What a cell is configured with, and the messages that follow from that.
struct CellConfig {
    std::string identity{};
    asn1::GlobalCellId id{};
    Lac lac{1};
    Rac rac{1};
    Sac sac{1};
    RncId rnc = rnc_id;

    [[nodiscard]] asn1::Lai lai() const { return {id.plmn, lac}; }
    [[nodiscard]] std::optional<Rac> rac_in(Domain domain) const {
        return domain == Domain::ps ? std::optional(rac) : std::nullopt;
    }
    [[nodiscard]] hnbap::HnbRegisterRequest registration() const {
        return {.identity = identity, .plmn = id.plmn, .cell = id.cell, .lac = lac, .rac = rac, .sac = sac};
    }
    [[nodiscard]] ranap::InitialUeMessage initial_ue_message(Domain domain, IuSigConId connection,
                                                             Bytes nas) const {
        return {domain,         lai(),      rac_in(domain), {id.plmn, lac, sac},
                std::move(nas), connection, {id.plmn, rnc}};
    }
    [[nodiscard]] ranap::RelocationRequired relocation_required(Domain domain, RncId target,
                                                                asn1::SecretBytes container) const {
        return {.cause = ranap::Cause::relocation_desirable_for_radio_reasons,
                .source = asn1::GlobalRncId{id.plmn, rnc},
                .target = ranap::TargetRnc{lai(), rac_in(domain), target},
                .container = std::move(container)};
    }
};

/// However many cells there are, so that a paging is always the same work.
inline constexpr std::uint32_t cells_in_an_area = 10;
/// One of any number of cells.
[[nodiscard]] CellConfig numbered_cell(std::uint32_t number);

class Cell : public CellConfig {
public:
    explicit Cell(CellConfig config = {}) : CellConfig(std::move(config)) {}
    virtual ~Cell() = default;

    virtual void send_pdu(std::uint32_t ppid, ByteView pdu) const = 0;
    void send(const hnbap::Message& message) const { send_pdu(sctp::ppid::hnbap, hnbap::encode(message)); }
    void send(const rua::Message& message) const { send_pdu(sctp::ppid::rua, rua::encode(message)); }
    void send(const rna::Message& message) const { send_pdu(sctp::ppid::rna, rna::encode(message)); }
    /// In RUA Direct Transfer.
    void send(ContextId context, Domain domain, const ranap::Message& message) const {
        send(rua::DirectTransfer{domain, context, ranap::encode(message)});
    }
};

[[nodiscard]] rua::Connect rua_connect(ContextId context, const ranap::InitialUeMessage& message);
[[nodiscard]] rua::Disconnect release_complete(ContextId context, Domain domain);
/// Moves the RAB of each of `domains`.
[[nodiscard]] hnbap::TnlUpdateRequest tnl_update(ContextId context, std::span<const Domain> domains,
                                                 const PerDomain<asn1::TransportInfo>& source,
                                                 const PerDomain<asn1::TransportInfo>& target);

/// In the transparent containers one octet stands in for the RRC message, which only the radio side reads.
[[nodiscard]] asn1::SecretBytes source_container(CellIdentity target, std::uint8_t iu_instances);
[[nodiscard]] Bytes target_container();
[[nodiscard]] ranap::RelocationRequestAcknowledge accept_relocation(Domain domain,
                                                                    const asn1::TransportInfo& downlink);

/// A NAS message of TS 24.008 that ends in a TMSI.
[[nodiscard]] Bytes with_tmsi(Bytes head, std::uint32_t tmsi);
[[nodiscard]] Bytes service_request(Domain domain, std::uint32_t tmsi);

}  // namespace hnbgw::peers
