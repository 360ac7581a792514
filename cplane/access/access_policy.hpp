#pragma once

#include <optional>
#include <unordered_map>

#include "cplane/access/cell_list.hpp"
#include "cplane/config/settings.hpp"
#include "cplane/procedure/procedure.hpp"

namespace hnbgw {

struct UeAdmission {
    bool allowed = true;
    std::optional<asn1::CsgMembership> membership{};
};

/// Which cells may register, which UEs they may serve, and where they may end bearers.
class AccessPolicy {
public:
    /// `settings` must outlive the policy and stay as they are.
    explicit AccessPolicy(const AccessSettings& settings);

    /// The rule that admits the cell, or null if it is admitted without one.
    [[nodiscard]] Verdict<const CellRule*> admit_cell(const hnbap::HnbRegisterRequest& request,
                                                      const sctp::Endpoint& peer) const;

    /// The core checks CSG UEs on CSG cells. All others are the gateway's to check (TS 25.469 8.4.2).
    [[nodiscard]] static bool is_ours_to_check(const Cell& cell, const hnbap::UeCapabilities& capabilities);
    /// Whether the cell serves only listed IMSIs.
    [[nodiscard]] bool is_restricted(const Cell& cell) const;
    /// Of its own, or of its CSG.
    [[nodiscard]] bool has_list(const Cell& cell) const;
    /// Access control and membership verification. Without the IMSI, both must wait for it.
    [[nodiscard]] UeAdmission admit_ue(const Cell& cell, const hnbap::UeCapabilities& capabilities,
                                       std::optional<Imsi> imsi) const;
    /// Whether `target` may take `ue` over from `source`.
    [[nodiscard]] bool may_take_over(const Cell& target, const Cell& source, const Ue& ue) const;
    /// By our lists, or else by what is known from the serving cell if that is of the same CSG.
    [[nodiscard]] std::optional<asn1::CsgMembership> membership_at(const Cell& target, const Cell& source,
                                                                   const Ue& ue) const;

    /// Whether a configured prefix lets the cell end bearers at `address`.
    [[nodiscard]] bool lists_bearer_address(const Cell& cell, const IpAddress& address) const;

private:
    [[nodiscard]] const ImsiSet* csg_members(const Cell& cell) const;
    [[nodiscard]] bool is_listed(const Cell& cell, Imsi imsi) const;

    const AccessSettings* settings_;
    CellList cells_;
    std::unordered_map<CsgId, const ImsiSet*> members_;
};

}  // namespace hnbgw
