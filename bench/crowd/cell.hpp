#pragma once

#include <map>

#include "bench/peers/association.hpp"
#include "bench/peers/cell.hpp"

/// docs/crowd.md describes each option and each count.
namespace hnbgw::crowd {

enum class Conduct : std::uint8_t { good, flood, deaf, garbage, bulky, silent, reconnect, rename };

struct Options {
    SocketAddress gateway;
    IpAddress from;
    std::uint16_t port = 0;
    std::uint32_t addresses = 1;
    std::uint32_t cells = 1;
    std::uint32_t first_cell = 1000;
    Conduct conduct = Conduct::good;
    std::uint32_t ues = 0;
    std::size_t bytes = 100'000;
    unsigned seconds = 600;
    sctp::Settings sctp;
};

struct Counters {
    std::uint64_t associated = 0;
    std::uint64_t registered = 0;
    std::uint64_t connects = 0;
    std::uint64_t failed_connects = 0;
    std::uint64_t lost = 0;
    std::uint64_t accepted = 0;
    std::map<std::string, std::uint64_t> rejected;
    std::map<std::string, std::uint64_t> backoffs;
    std::uint64_t sent = 0;
    std::uint64_t ues_accepted = 0;
    std::uint64_t ues_rejected = 0;
    std::uint64_t error_indications = 0;

    TimePoint started;
    std::optional<Duration> until_all_registered;
};

/// One cell. It connects again whenever it has lost its association.
class Cell final : private peers::Cell {
public:
    Cell(const peers::Environment& environment, const Options& options, Counters& counters,
         std::uint32_t index);
    ~Cell() override { cut(); }

    /// Does nothing while it has an association.
    void connect();
    /// Aborts the association, and stays away until `connect`.
    void cut();
    /// Behaves well from now on.
    void calm();

private:
    void send_pdu(std::uint32_t ppid, ByteView pdu) const override { iuh_.send(ppid, pdu); }
    void on_association(bool was_up);
    void on_message(std::uint32_t ppid, ByteView pdu);
    void on_accept();
    void on_refusal(std::optional<std::uint16_t> backoff_seconds);

    void try_to_register() const;
    void register_ue(std::uint32_t number) const;
    /// Returns whether its conduct has made it do so.
    bool reconnect_at_once();
    void retry_after(Duration pause);
    void forget_registration();
    void flood();

    const peers::Environment& environment_;
    const Options& options_;
    Counters& counters_;
    std::uint32_t index_;
    Conduct conduct_ = options_.conduct;
    std::uint32_t renamings_ = 0;
    peers::Association iuh_;
    bool registered_ = false;
    Timer retry_;
    Timer flooding_;
};

}  // namespace hnbgw::crowd
