#include "dplane/flows/grace.hpp"

#include <sys/eventfd.h>

#include <new>

namespace hnbgw::dplane {
namespace {

constexpr std::align_val_t qsbr_alignment{alignof(rte_rcu_qsbr)};

}  // namespace

ControlDoorbell::ControlDoorbell() : event_(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) {}

void ControlDoorbell::ring() {
    if (!rung_.exchange(true)) {
        eventfd_write(event_.get(), 1);
    }
}

void ControlDoorbell::answer() {
    eventfd_t rings = 0;
    eventfd_read(event_.get(), &rings);
    rung_.exchange(false);
}

Grace::Grace(unsigned workers, ControlDoorbell& bell)
    : state_(static_cast<rte_rcu_qsbr*>(operator new(rte_rcu_qsbr_get_memsize(workers), qsbr_alignment)),
             [](rte_rcu_qsbr* state) { operator delete(state, qsbr_alignment); }),
      requests_(workers),
      bell_(bell) {
    rte_rcu_qsbr_init(state_.get(), workers);
    for (unsigned worker = 0; worker < workers; ++worker) {
        rte_rcu_qsbr_thread_register(state_.get(), worker);
    }
}

Grace::Period Grace::start() {
    const Period period = rte_rcu_qsbr_start(state_.get());
    // Pairs with the barrier in going online: a worker that is seen offline will see what was published.
    rte_smp_mb();
    return period;
}

void Grace::request_ring() {
    for (Request& request : requests_) {
        request.ring.exchange(true);
    }
}

void Grace::go_offline(unsigned worker) {
    rte_rcu_qsbr_thread_offline(state_.get(), worker);
    // Of this exchange and the control thread's, the later one sees what preceded the earlier.
    if (requests_[worker].ring.exchange(false)) {
        bell_.ring();
    }
}

void Grace::report_and_ring(unsigned worker) {
    // The period that is waited for may have started after the last report.
    requests_[worker].ring.exchange(false);
    rte_rcu_qsbr_quiescent(state_.get(), worker);
    bell_.ring();
}

}  // namespace hnbgw::dplane
