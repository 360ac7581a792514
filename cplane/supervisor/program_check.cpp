#include "cplane/supervisor/program_check.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include <array>
#include <cstring>
#include <thread>

#include "cplane/config/snapshot.hpp"
#include "cplane/config/text_file.hpp"
#include "cplane/supervisor/process.hpp"
#include "shared/checkpoint/store.hpp"
#include "shared/text.hpp"
#include "shared/time.hpp"

namespace hnbgw::supervisor {
namespace {

constexpr Duration check_limit = 60s;

Result<pid_t> start_check(const std::string& config_path, int output, int errors) {
    const std::string format = std::to_string(checkpoint::format_version);
    const std::array<const char*, 6> arguments{
        installed_program().c_str(), "--config", config_path.c_str(), check_option, format.c_str(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    pid_t child = 0;
    const int error =
        posix_spawn(&child, arguments[0], &actions, nullptr, const_cast<char**>(arguments.data()), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) {
        return fail("cannot run {}: {}", installed_program(), std::strerror(error));
    }
    return child;
}

Result<int> await_check(pid_t child) {
    int status = 0;
    for (const TimePoint end = Clock::now() + check_limit; waitpid(child, &status, WNOHANG) != child;) {
        if (Clock::now() > end) {
            kill(child, SIGKILL);
            waitpid(child, &status, 0);
            return fail("{} did not finish its check within {} s", installed_program(), check_limit / 1s);
        }
        std::this_thread::sleep_for(5ms);
    }
    return status;
}

}  // namespace

Result<FileDescriptor> check_installed_program(const std::string& config_path) {
    FileDescriptor output(memfd_create("hnbgw configuration", MFD_CLOEXEC));
    const FileDescriptor errors(memfd_create("hnbgw check", MFD_CLOEXEC));
    if (!output || !errors) {
        return fail("cannot check {}: {}", installed_program(), std::strerror(errno));
    }
    const Result<int> status = start_check(config_path, output.get(), errors.get()).and_then(await_check);
    if (!status) {
        return failure_of(status);
    }
    if (*status == 0 && config::from_memory_file(output.get())) {
        return output;
    }
    std::string said(2048, '\0');
    said.resize(std::max<ssize_t>(pread(errors.get(), said.data(), said.size(), 0), 0));
    if (*status == 0 || said.find(check_option) != std::string::npos) {
        return fail("{} is no hnbgw that can take calls over", installed_program());
    }
    if (WIFEXITED(*status) && !said.empty()) {
        return fail("{}", config::trimmed(said));
    }
    return fail("{} {} in its check", installed_program(), describe_end(*status));
}

}  // namespace hnbgw::supervisor
