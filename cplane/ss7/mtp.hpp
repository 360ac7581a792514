#pragma once

#include <cstdint>
#include <set>

#include "cplane/ss7/sccp_service.hpp"

namespace hnbgw::ss7 {

inline constexpr std::uint8_t link_selections = 16;

/// The domain decides which links may be used, and who the gateway is there.
struct Destination {
    PointCode point_code;
    Domain domain = Domain::cs;

    friend constexpr auto operator<=>(Destination, Destination) = default;
};

/// Which links a message takes. A direct peer never says what it is, so a route shows by an answer.
enum class Fanout : std::uint8_t {
    one_link,
    seeking,  ///< While no route is confirmed, every link that may be one
    probing,  ///< Only the links that may be a route and are not confirmed
};

/// One SCCP message with its routing label.
struct Transfer {
    PointCode origin;
    PointCode destination;
    std::uint8_t link_selection = 0;  ///< Messages with the same one keep their order
    ByteView data;
    Domain domain = Domain::cs;
    Fanout fanout = Fanout::one_link;
};

/// It is never called from inside a call to the MTP, and may call the MTP.
class MtpUser {
public:
    virtual ~MtpUser() = default;

    virtual void on_transfer(const Transfer& transfer) = 0;
    /// `route` may have another answer now for some destinations.
    virtual void on_routes_changed() = 0;
    /// MTP-STATUS, in its two meanings: Q.714 5.2.4 and 5.2.2.
    virtual void on_congestion(PointCode destination) = 0;
    virtual void on_sccp_unavailable(PointCode destination) = 0;
};

/// What SCCP needs of the network below it.
class Mtp {
public:
    virtual ~Mtp() = default;

    /// Those whose state is kept. They come from the configuration, so no peer can add to them.
    virtual void set_destinations(const std::set<Destination>& /*destinations*/) {}
    /// Whether any link is active.
    [[nodiscard]] virtual bool connected() const = 0;
    [[nodiscard]] virtual bool reachable(PointCode destination) const = 0;
    [[nodiscard]] virtual Route route(Destination destination) const {
        return reachable(destination.point_code) ? Route::confirmed : Route::none;
    }
    /// The message being handed up has come from this point, or by way of it. It may call the user back.
    virtual void confirm(PointCode /*destination*/) {}
    /// What has no route is dropped.
    virtual void transfer(const Transfer& transfer) = 0;
};

}  // namespace hnbgw::ss7
