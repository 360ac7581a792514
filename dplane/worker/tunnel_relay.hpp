#pragma once

#include "dplane/wire/gtpu.hpp"
#include "dplane/worker/context.hpp"

namespace hnbgw::dplane {

/// All of GTP-U, for the packets that the fast path has left.
class TunnelRelay {
public:
    explicit TunnelRelay(Context& context)
        : context_(context),
          error_replies_(context.group.settings.error_indications_per_second, context.group.members.size()) {}

    void receive(const Datagram& datagram);
    void execute(const Command& command);

private:
    void relay(const Datagram& datagram, const gtpu::Message& message);
    [[nodiscard]] std::optional<Drop> drop_reason(const Datagram& datagram, const FlowRecord& record,
                                                  Side from) const;
    void forward(const Payload& payload, const Leg& to, std::uint8_t tos);
    void answer_echo(const Datagram& datagram, const gtpu::Message& message);
    void report(const Datagram& datagram, const Event& event, Consumed kind);
    void take_error_indication(const Datagram& datagram, const gtpu::Message& message);
    void reply(const Datagram& question, std::uint16_t port, const gtpu::Signal& answer);
    void reply_with_error(const Datagram& offender, const gtpu::Signal& error);

    Context& context_;
    FairLimiter error_replies_;
    FairLimiter echo_replies_;
    FairLimiter reports_;
};

}  // namespace hnbgw::dplane
