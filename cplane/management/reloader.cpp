#include "cplane/management/reloader.hpp"

#include <thread>
#include <utility>

#include "cplane/config/config.hpp"
#include "cplane/config/snapshot.hpp"
#include "cplane/runtime/memory_reserve.hpp"
#include "shared/log.hpp"

namespace hnbgw::management {

/// The reserve is for calls, and a file can be as large as that.
Result<Reloader::Loaded> Reloader::load_within_memory(const std::string& path, bool with_snapshot) {
    try {
        const MemoryReserve::Bypass bypass;
        config::Snapshot snapshot;
        Result<Settings> settings = with_snapshot ? config::load_into(snapshot, path) : config::load(path);
        if (!settings) {
            return failure_of(settings);
        }
        return (with_snapshot ? config::to_memory_file(snapshot) : FileDescriptor())
            .map([&](FileDescriptor file) {
                return Loaded{std::move(*settings), std::move(file)};
            });
    } catch (const std::bad_alloc&) {
        return fail("there is not enough memory to read {}", path);
    }
}

Reloader::Reloader(Timers& timers, std::string path, Settings running, std::function<void(Settings)> apply,
                   std::function<void(FileDescriptor)> keep)
    : timers_(timers),
      path_(std::move(path)),
      running_(std::move(running)),
      apply_(std::move(apply)),
      keep_(std::move(keep)) {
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
    std::packaged_task<Result<Loaded>()> load(
        [path = path_, keeps = keep_ != nullptr] { return load_within_memory(path, keeps); });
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

Reloader::Outcome Reloader::take_over(Result<Loaded> loaded) {
    last_succeeded_ = loaded.has_value();
    if (!loaded) {
        log::error("not reloaded, and nothing has changed: {}", loaded.error().message);
        return failure_of(loaded);
    }
    if (keep_) {
        keep_(std::move(loaded->snapshot));
    }
    config::Reload plan = config::plan_reload(running_, std::move(loaded->settings));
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
