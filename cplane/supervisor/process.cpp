#include "cplane/supervisor/process.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <sched.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "shared/descriptor_limit.hpp"

namespace hnbgw::supervisor {
namespace {

int descriptor_table_size() {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (int size = 0; word == "FDSize:" && status >> size) {
            return size;
        }
    }
    return static_cast<int>(std::min<std::uint64_t>(descriptor_limit(), 1U << 20U));
}

}  // namespace

pid_t fork_sharing_descriptors() {
    // The C library keeps each thread's ID where the kernel clears it, and uses it for such calls as
    // pthread_setaffinity_np. Its own fork has the kernel write the child's there, and so does this.
    pid_t* cached_id = nullptr;
    prctl(PR_GET_TID_ADDRESS, &cached_id);
    const unsigned long flags =
        CLONE_FILES | SIGCHLD | (cached_id != nullptr ? CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID : 0);
    const pid_t parent = getpid();
    // Architectures differ in which of the last two arguments is that address.
    const auto child = static_cast<pid_t>(syscall(SYS_clone, flags, nullptr, nullptr, cached_id, cached_id));
    if (child == 0 && (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)) {
        _exit(EXIT_FAILURE);
    }
    return child;
}

std::vector<int> open_descriptors() {
    // This is many times faster than listing /proc/self/fd.
    constexpr int at_once = 64;
    std::vector<int> open;
    std::vector<pollfd> asked;
    for (int first = STDERR_FILENO + 1, end = descriptor_table_size(); first < end; first += at_once) {
        asked.clear();
        for (int number = first; number < first + at_once; ++number) {
            asked.push_back({.fd = number});
        }
        while (poll(asked.data(), asked.size(), 0) < 0 && errno == EINTR) {
        }
        for (const pollfd& answer : asked) {
            if ((answer.revents & POLLNVAL) == 0) {
                open.push_back(answer.fd);
            }
        }
    }
    return open;
}

const std::string& installed_program() {
    static const std::string path = [] {
        // A link on the way may be what an upgrade changes, so none is resolved.
        const std::string_view given = reinterpret_cast<const char*>(getauxval(AT_EXECFN));
        std::error_code error;
        const bool by_descriptor = given.starts_with("/dev/fd/") || given.starts_with("/proc/");
        return (by_descriptor ? std::filesystem::read_symlink("/proc/self/exe", error)
                              : std::filesystem::absolute(given, error))
            .string();
    }();
    return path;
}

std::string describe_end(int status) {
    if (!WIFSIGNALED(status)) {
        return fmt::format("exited with {}", WEXITSTATUS(status));
    }
    const char* name = sigabbrev_np(WTERMSIG(status));
    return name != nullptr ? fmt::format("was killed by SIG{}", name)
                           : fmt::format("was killed by signal {}", WTERMSIG(status));
}

}  // namespace hnbgw::supervisor
