#pragma once

#include <deque>
#include <functional>
#include <variant>

#include "cplane/state/cell.hpp"
#include "shared/flow_programmer.hpp"

namespace hnbgw {

/// What a cell is told only when no worker uses the flows' old state any more.
struct Wait {
    struct AnswerTnlUpdate {
        ContextId context;
    };
    struct SendHnbap {
        asn1::SecretBytes pdu;
    };
    struct CommandSource {
        std::uint64_t relocation;  ///< Its serial
    };
    struct ReleaseContext {
        ContextId context;
        PerDomain<bool> domains;
        hnbap::Cause cause;
    };
    struct ContinueDeparture {
        ContextId context;
        bool commands_release = false;
    };
    using Step = std::variant<AnswerTnlUpdate, SendHnbap, CommandSource, ReleaseContext, ContinueDeparture>;

    RegistrationRef cell;
    Step step;
};

/// The waits, in the order of their grace periods.
class Waits {
public:
    /// They pile up behind a worker that has stalled.
    static constexpr std::size_t capacity = 65'536;

    Waits(FlowProgrammer& flows, std::function<void(const Wait&)> on_due)
        : flows_(flows), on_due_(std::move(on_due)) {}

    void add(const Cell& cell, Wait::Step step) { add({RegistrationRef::of(cell), std::move(step)}); }
    void add(Wait wait) {
        waiting_.push_back(std::move(wait));
        flows_.after_grace([this] {
            const Wait due = std::move(waiting_.front());
            waiting_.pop_front();
            ++ended_;
            on_due_(due);
        });
    }

    [[nodiscard]] const std::deque<Wait>& all() const { return waiting_; }
    [[nodiscard]] std::uint64_t ended() const { return ended_; }

private:
    FlowProgrammer& flows_;
    std::function<void(const Wait&)> on_due_;
    std::deque<Wait> waiting_;
    std::uint64_t ended_ = 0;
};

}  // namespace hnbgw
