#pragma once

#include <functional>
#include <list>
#include <memory>

#include "cplane/sctp/transport.hpp"
#include "shared/steady_map.hpp"

namespace hnbgw::management {

struct TappedMessage {
    sctp::AssociationId association;
    SocketAddress from;
    SocketAddress to;
    std::uint32_t ppid = 0;
    ByteView message;
};

/// A transport that shows each message to whoever is listening in, and otherwise only passes calls on.
class SignallingTap final : public sctp::Transport {
public:
    using Listener = std::function<void(const TappedMessage&)>;

    explicit SignallingTap(std::unique_ptr<sctp::Transport> inner);
    ~SignallingTap() override;

    /// The listener is called for as long as someone else keeps it alive.
    void add_listener(const std::shared_ptr<Listener>& listener);

    [[nodiscard]] std::string_view name() const override { return inner_->name(); }
    [[nodiscard]] Result<> listen(const sctp::Endpoint& local, const sctp::Limits& limits,
                                  sctp::Handler& handler) override;
    [[nodiscard]] Result<sctp::AssociationId> connect(const sctp::Endpoint& local,
                                                      const sctp::Endpoint& remote,
                                                      const sctp::Limits& limits,
                                                      sctp::Handler& handler) override;
    void send(sctp::AssociationId association, std::uint32_t ppid, std::uint16_t stream,
              ByteView message) override;
    void set_reading(sctp::AssociationId association, bool reading) override {
        inner_->set_reading(association, reading);
    }
    void close(sctp::AssociationId association) override;
    void abort(sctp::AssociationId association) override;
    [[nodiscard]] std::size_t backlog(sctp::AssociationId association) override {
        return inner_->backlog(association);
    }
    [[nodiscard]] std::size_t association_count() const override { return inner_->association_count(); }
    void keep(sctp::AssociationId association, bool kept) override { inner_->keep(association, kept); }
    [[nodiscard]] bool can_keep_more() const override { return inner_->can_keep_more(); }
    [[nodiscard]] sctp::Counters counters() const override { return inner_->counters(); }
    [[nodiscard]] bool outlives_process() const override { return inner_->outlives_process(); }
    [[nodiscard]] Result<> restore(sctp::Predecessor&& predecessor) override {
        return inner_->restore(std::move(predecessor));
    }
    [[nodiscard]] bool claim(sctp::AssociationId association, const sctp::Limits& limits,
                             sctp::Handler& handler) override;
    [[nodiscard]] bool exists(sctp::AssociationId association) const override {
        return inner_->exists(association);
    }
    [[nodiscard]] std::vector<sctp::Restored> restored(const sctp::Handler& handler) const override;
    void save() override { inner_->save(); }
    void send_committed() override { inner_->send_committed(); }

private:
    class Interceptor;
    struct Ends {
        SocketAddress local;
        SocketAddress peer;
    };

    sctp::Handler& intercept(sctp::Handler& handler, const sctp::Endpoint& local);
    void note_restored(const sctp::Handler& interceptor);
    void forget_ended_listeners();
    void show(sctp::AssociationId association, bool inbound, std::uint32_t ppid, ByteView message);

    std::list<Interceptor> interceptors_;
    SteadyMap<sctp::AssociationId, Ends> ends_;
    std::vector<std::weak_ptr<Listener>> listeners_;
    std::unique_ptr<sctp::Transport> inner_;
};

}  // namespace hnbgw::management
