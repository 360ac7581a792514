#include "cplane/sctp/journal.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <cstring>

#include "cplane/sctp/socket.hpp"

namespace hnbgw::sctp {

/// Each half counts until the store has committed the transaction that it names. Zero names none.
struct Journal::Header {
    std::uint64_t input_transaction;
    std::uint64_t output_transaction;
    AssociationId output_association;
    std::uint64_t output_count;
    std::array<mmsghdr, batch> output;
};

namespace {

constexpr const char* journal_name = "sctp journal";
/// In place of a transaction: the input outlasts every commit until it has been replayed.
constexpr std::uint64_t until_replayed = UINT64_MAX;

/// Keeps the compiler from moving other stores past this one, which a kill would show.
template <typename T>
void publish(T& field, std::type_identity_t<T> value) {
    std::atomic_signal_fence(std::memory_order_seq_cst);
    std::atomic_ref(field).store(value, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);
}

}  // namespace

void Journal::Input::begin_attempt() {
    publish(attempt, attempt == Attempt::none ? Attempt::first : Attempt::second);
}

void Journal::Input::end_attempt() {
    publish(attempt, attempt == Attempt::first ? Attempt::none : Attempt::failed_once);
}

Result<std::unique_ptr<Journal>> Journal::open(checkpoint::Store& store) {
    auto file = checkpoint::KeptDescriptor::claim(&store, journal_name);
    if (!file) {
        file = {&store, FileDescriptor(memfd_create(journal_name, MFD_CLOEXEC)), journal_name};
    }
    void* memory =
        fallocate(file.get(), 0, 0, file_size) != 0
            ? MAP_FAILED
            : mmap(nullptr, file_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file.get(), 0);
    if (memory == MAP_FAILED) {
        return fail("cannot map the SCTP journal: {}", error_text(errno));
    }
    // Messages can hold keys. And a kill could interrupt the kernel if it had to wait for a page.
    madvise(memory, file_size, MADV_DONTDUMP);
    mlock(memory, file_size);
    std::unique_ptr<Journal> journal(new Journal(store, std::move(file), memory));
    return journal->recover().map([&] { return std::move(journal); });
}

Journal::Journal(checkpoint::Store& store, checkpoint::KeptDescriptor file, void* memory)
    : store_(store),
      file_(std::move(file)),
      memory_(static_cast<std::uint8_t*>(memory)),
      end_(sizeof(Header)) {}

Journal::~Journal() {
    munmap(memory_, file_size);
}

Journal::Header& Journal::header() const {
    return *reinterpret_cast<Header*>(memory_);
}

Journal::Input& Journal::input_at(std::size_t offset) const {
    return *reinterpret_cast<Input*>(memory_ + offset);
}

bool Journal::pass_input() {
    const std::size_t size = input_at(end_).header.msg_len;
    end_ += size == 0 ? 0 : sizeof(Input) + (size + alignof(Input) - 1) / alignof(Input) * alignof(Input);
    return size != 0;
}

Result<> Journal::recover() {
    const std::uint64_t transaction = header().input_transaction;
    if ((transaction > store_.transaction() && transaction != until_replayed) ||
        header().output_transaction > store_.transaction() || header().output_count > batch) {
        return fail("the header of the SCTP journal is damaged");
    }
    while (transaction >= store_.transaction() && input_at(end_).header.msg_len != 0) {
        Input& input = input_at(end_);
        if (input.header.msg_len > largest_piece || input.attempt > Attempt::quarantined ||
            end_ + 2 * sizeof(Input) + largest_piece > file_size) {
            return fail("the SCTP journal is damaged at octet {}", end_);
        }
        if (input.attempt == Attempt::first || input.attempt == Attempt::second) {
            input.attempt = input.attempt == Attempt::first ? Attempt::failed_once : Attempt::quarantined;
        }
        uncommitted_.push_back(&input);
        pass_input();
    }
    publish(header().input_transaction, uncommitted_.empty() ? 0 : until_replayed);
    std::memset(memory_ + end_, 0, file_size - end_);
    return {};
}

std::vector<Journal::Input*> Journal::take_uncommitted() {
    publish(header().input_transaction, store_.transaction());
    return std::exchange(uncommitted_, {});
}

Journal::Input* Journal::next_input(AssociationId association) {
    pass_input();
    // An empty input always follows the last.
    if (end_ + 2 * sizeof(Input) + largest_piece > file_size) {
        return nullptr;
    }
    Input& input = input_at(end_);
    buffer_ = {&input + 1, largest_piece};
    input.association = association;
    input.header.msg_hdr = {.msg_iov = &buffer_,
                            .msg_iovlen = 1,
                            .msg_control = input.control.data(),
                            .msg_controllen = input.control.size()};
    publish(header().input_transaction, store_.transaction());
    return &input;
}

void Journal::discard_input() {
    if (header().input_transaction == 0 || header().input_transaction == until_replayed) {
        return;
    }
    publish(header().input_transaction, 0);
    pass_input();
    std::memset(memory_ + sizeof(Header), 0, end_ + sizeof(Input) - sizeof(Header));
    end_ = sizeof(Header);
}

Journal::Sent Journal::sent_uncommitted() const {
    Sent sent{header().output_association};
    while (header().output_transaction == store_.transaction() && sent.count < header().output_count &&
           header().output[sent.count].msg_len != 0) {
        ++sent.count;
    }
    return sent;
}

std::span<mmsghdr> Journal::next_output(AssociationId association, std::size_t count) {
    publish(header().output_transaction, 0);
    header().output_association = association;
    header().output_count = count;
    std::fill_n(header().output.begin(), count, mmsghdr());
    publish(header().output_transaction, store_.transaction());
    return std::span(header().output).first(count);
}

}  // namespace hnbgw::sctp
