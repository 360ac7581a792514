#include "cplane/management/reloader.hpp"

#include <thread>
#include <utility>

#include "cplane/config/config.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {
namespace {

/// The reserve is for calls, and a file can be as large as that.
Result<Settings> load_within_memory(const std::string& path) {
    try {
        const MemoryReserve::Bypass bypass;
        return config::load(path);
    } catch (const std::bad_alloc&) {
        return fail("there is not enough memory to read {}", path);
    }
}

}  // namespace

Reloader::Reloader(Timers& timers, std::string path, Settings running, std::function<void(Settings)> apply)
    : timers_(timers), path_(std::move(path)), running_(std::move(running)), apply_(std::move(apply)) {
    running_.access = {};
}

std::shared_ptr<const Reloader::Outcome> Reloader::request() {
    if (!next_) {
        next_ = std::make_shared<Outcome>();
    }
    std::shared_ptr<const Outcome> outcome = next_;
    if (!current_) {
        begin();
    }
    return outcome;
}

void Reloader::begin() {
    current_ = std::exchange(next_, nullptr);
    std::packaged_task<Result<Settings>()> load([path = path_] { return load_within_memory(path); });
    loading_ = load.get_future();
    try {
        // Detached, so that a file that never answers cannot keep the gateway from stopping.
        std::thread(std::move(load)).detach();
    } catch (const std::system_error& error) {
        *std::exchange(current_, nullptr) = take_over(fail("no thread to read {}: {}", path_, error.what()));
        return;
    }
    poll();
}

void Reloader::poll() {
    if (loading_.wait_for(0s) != std::future_status::ready) {
        timers_.start(timer_, 5ms, [this] { poll(); });
        return;
    }
    *std::exchange(current_, nullptr) = take_over(loading_.get());
    if (next_) {
        begin();
    }
}

Reloader::Outcome Reloader::take_over(Result<Settings> loaded) {
    last_succeeded_ = loaded.has_value();
    if (!loaded) {
        log::error("not reloaded, and nothing has changed: {}", loaded.error().message);
        return failure_of(loaded);
    }
    config::Reload plan = config::plan_reload(running_, std::move(*loaded));
    if (!plan.need_restart.empty()) {
        log::warning("these keys take effect only after a restart: {}",
                     fmt::to_string(fmt::join(plan.need_restart, ", ")));
    }
    AccessSettings access = std::exchange(plan.settings.access, {});  // Too large to copy
    running_ = plan.settings;
    plan.settings.access = std::move(access);
    apply_(std::move(plan.settings));
    log::info("reloaded {}", path_);
    return std::move(plan.need_restart);
}

}  // namespace hnbgw::management
