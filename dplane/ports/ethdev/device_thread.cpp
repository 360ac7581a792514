#include "dplane/ports/ethdev/device_thread.hpp"

#include <rte_lcore.h>
#include <rte_timer.h>

#include "dplane/runtime/eal.hpp"

namespace hnbgw::dplane {

DeviceThread::DeviceThread() {
    const SignalsBlocked signals;
    thread_ = std::thread([this] { serve(); });
}

DeviceThread::~DeviceThread() {
    run([this] { stopping_ = true; });
    thread_.join();
}

void DeviceThread::run(const std::function<void()>& work) {
    std::unique_lock lock(mutex_);
    work_ = &work;
    changed_.notify_all();
    changed_.wait(lock, [this] { return work_ == nullptr; });
}

void DeviceThread::serve() {
    pthread_setname_np(pthread_self(), "hnbgw-device");
    const bool is_registered = register_control_thread();
    std::unique_lock lock(mutex_);
    while (!stopping_) {
        if (changed_.wait_for(lock, interval, [this] { return work_ != nullptr; })) {
            (*work_)();
            work_ = nullptr;
            changed_.notify_all();
            continue;
        }
        if (is_registered) {
            rte_timer_manage();
        }
        if (repeated_) {
            repeated_();
        }
    }
    rte_thread_unregister();
}

}  // namespace hnbgw::dplane
