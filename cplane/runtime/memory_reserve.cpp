#include "cplane/runtime/memory_reserve.hpp"

#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <mutex>
#include <new>
#include <string_view>
#include <tuple>
#include <utility>

namespace hnbgw {
namespace {

/// The start of a piece.
struct ReservePiece {
    ReservePiece* next;
};

// A new-handler has no argument, and any thread may call it.
std::mutex reserve_mutex;
ReservePiece* first_piece = nullptr;
std::atomic<std::size_t> pieces_wanted{0};
std::atomic<std::size_t> pieces_left{0};
std::atomic<std::uint64_t> pieces_drawn{0};
thread_local bool bypasses_reserve = false;

bool free_a_piece() {
    const std::lock_guard lock(reserve_mutex);
    if (first_piece == nullptr) {
        return false;
    }
    operator delete(std::exchange(first_piece, first_piece->next));
    --pieces_left;
    return true;
}

void on_failed_allocation() {
    if (bypasses_reserve) {
        throw std::bad_alloc();
    }
    if (!free_a_piece()) {
        // Unwinding would leave a procedure half done, and the log needs memory.
        constexpr std::string_view last_words = "hnbgw: out of memory, and the reserve is spent\n";
        std::ignore = ::write(STDERR_FILENO, last_words.data(), last_words.size());
        std::_Exit(EXIT_FAILURE);
    }
    ++pieces_drawn;
}

}  // namespace

MemoryReserve::Bypass::Bypass() : before_(std::exchange(bypasses_reserve, true)) {}

MemoryReserve::Bypass::~Bypass() {
    bypasses_reserve = before_;
}

MemoryReserve::MemoryReserve(std::size_t size) {
    pieces_wanted = size / piece_size;
    refill();
    std::set_new_handler(on_failed_allocation);
}

MemoryReserve::~MemoryReserve() {
    std::set_new_handler(nullptr);
    pieces_wanted = 0;
    while (free_a_piece()) {
    }
}

MemoryReserve::Level MemoryReserve::level() {
    const std::size_t left = pieces_left;
    const std::size_t wanted = pieces_wanted;
    if (left >= wanted) {
        return Level::whole;
    }
    return left > wanted / 2 ? Level::drawn : Level::low;
}

std::size_t MemoryReserve::bytes_left() {
    return pieces_left * piece_size;
}

std::uint64_t MemoryReserve::draws() {
    return pieces_drawn;
}

void MemoryReserve::refill() {
    const Bypass not_from_itself;
    while (pieces_left < pieces_wanted) {
        void* memory = operator new(piece_size, std::nothrow);
        if (memory == nullptr) {
            return;
        }
        const std::lock_guard lock(reserve_mutex);
        first_piece = new (memory) ReservePiece{first_piece};
        ++pieces_left;
    }
}

}  // namespace hnbgw
