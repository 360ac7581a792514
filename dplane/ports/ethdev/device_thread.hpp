#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "shared/time.hpp"

namespace hnbgw::dplane {

/// Makes a device's control calls. They are not safe beside each other, and can take seconds: a virtual
/// function asks its host even for statistics. It also runs the rte_timers that a driver arms when it starts,
/// as ENA's does.
class DeviceThread {
public:
    static constexpr Duration interval = 100ms;

    DeviceThread();
    DeviceThread(const DeviceThread&) = delete;
    ~DeviceThread();

    /// Waits for the work to be done, so it is only for starting and stopping.
    void run(const std::function<void()>& work);
    /// In place of what was repeated before.
    void repeat(std::function<void()> work) {
        run([&] { repeated_ = std::move(work); });
    }

private:
    void serve();

    std::mutex mutex_;
    std::condition_variable changed_;
    const std::function<void()>* work_ = nullptr;
    std::function<void()> repeated_;
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace hnbgw::dplane
