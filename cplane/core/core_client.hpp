#pragma once

#include "cplane/state/state.hpp"

namespace hnbgw {

/// Hands what SCCP reports to the procedures.
class CoreClient final : public ss7::SccpUser {
public:
    explicit CoreClient(State& state);
    CoreClient(const CoreClient&) = delete;
    CoreClient& operator=(const CoreClient&) = delete;
    ~CoreClient() override;

    void on_connect_request(ss7::ConnectionRef reference, PointCode from, ByteView data) override;
    void on_data(ss7::ConnectionRef reference, ByteView data) override;
    void on_ended(ss7::ConnectionRef reference, ss7::EndReason reason) override;
    void on_unitdata(PointCode from, ByteView data) override;
    void on_returned(PointCode to, ByteView data) override;
    void on_undeliverable(PointCode to) override;
    void on_refused_on_the_way(PointCode to) override;
    void on_reachability_changed() override;
    void on_new_link() override;
    void on_congested(PointCode destination) override;

private:
    State& state_;
};

}  // namespace hnbgw
