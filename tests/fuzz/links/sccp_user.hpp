#pragma once

#include <set>

#include "cplane/ss7/sccp_service.hpp"
#include "cplane/ss7/settings.hpp"
#include "tests/fuzz/harness/input.hpp"

namespace hnbgw::fuzz {

inline constexpr PointCode own_point_code{189};
inline constexpr PointCode peer_point_code{185};

/// Uses SCCP as RANAP does, and holds it to what `SccpUser` promises.
class CheckingUser final : public ss7::SccpUser {
public:
    explicit CheckingUser(ss7::SccpService& service) : service_(service) { service.set_user(this); }

    /// Opens, sends on or releases a connection, or sends without one.
    void act(Input& script);
    void release_all();

    void on_connect_request(ss7::ConnectionRef connection, PointCode from, ByteView data) override;
    void on_data(ss7::ConnectionRef connection, ByteView data) override;
    void on_ended(ss7::ConnectionRef connection, ss7::EndReason reason) override;
    void on_unitdata(PointCode from, ByteView data) override;
    void on_returned(PointCode to, ByteView data) override;
    void on_reachability_changed() override { require_outside_call(); }

private:
    void require_outside_call() const;
    /// The last octet of `data` decides whether to stay silent, echo it or release.
    void react(ss7::ConnectionRef connection, ByteView data);

    ss7::SccpService& service_;
    std::set<ss7::ConnectionRef> open_;
    bool calling_ = false;
};

/// One valid message of each type, for the connection with reference 1.
[[nodiscard]] std::vector<Bytes> sccp_samples(Ss7Variant variant);
/// The script's first octet chooses the variant, the titles, and whether the domains share a point code.
[[nodiscard]] ss7::Settings settings_from(std::uint8_t choices);
[[nodiscard]] std::vector<ss7::Peer> peers_from(std::uint8_t choices);

void require_sccp(ByteView sent, Ss7Variant variant);

}  // namespace hnbgw::fuzz
