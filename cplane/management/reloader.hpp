#pragma once

#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cplane/config/settings.hpp"
#include "cplane/runtime/timers.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::management {

/// Reads the configuration again. A thread does the reading, because a long list of IMSIs or a slow disk
/// would hold up signalling.
class Reloader {
public:
    /// Empty until the reload is over. Then the keys that need a restart, or why nothing changed.
    using Outcome = std::optional<Result<std::vector<std::string>>>;

    /// If given, `keep` gets a snapshot of each configuration before that is applied.
    Reloader(Timers& timers, std::string path, Settings running, std::function<void(Settings)> apply,
             std::function<void(FileDescriptor)> keep = {});

    /// The file is read after this call, even if a reload is under way.
    std::shared_ptr<const Outcome> request();

    [[nodiscard]] const std::string& path() const { return path_; }
    /// What is in force, but for [access].
    [[nodiscard]] const Settings& running() const { return running_; }
    [[nodiscard]] bool last_succeeded() const { return last_succeeded_; }

private:
    struct Loaded {
        Settings settings;
        FileDescriptor snapshot{};
    };

    static Result<Loaded> load_within_memory(const std::string& path, bool with_snapshot);
    void begin();
    void poll();
    Outcome take_over(Result<Loaded> loaded);

    Timers& timers_;
    std::string path_;
    Settings running_;
    std::function<void(Settings)> apply_;
    std::function<void(FileDescriptor)> keep_;
    std::future<Result<Loaded>> loading_;
    std::shared_ptr<Outcome> current_;
    std::shared_ptr<Outcome> next_;
    Timer timer_;
    bool last_succeeded_ = true;
};

}  // namespace hnbgw::management
