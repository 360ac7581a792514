#pragma once

#include <gtest/gtest.h>

#include <array>
#include <numeric>
#include <random>

#include "cplane/ss7/stack.hpp"

namespace hnbgw::ss7::test {

inline constexpr PointCode ours{189};  // 0.23.5
inline constexpr PointCode msc{185};
inline constexpr PointCode sgsn{188};

inline Bytes hex(std::string_view text) {
    return from_hex(text).value();
}

inline Bytes counting(std::size_t size) {
    Bytes octets(size);
    std::iota(octets.begin(), octets.end(), 0);
    return octets;
}

/// Changes a few octets, and sometimes the length. The result has no spare capacity, for the sanitizers.
inline Bytes mutated(Bytes octets, std::mt19937& random) {
    for (unsigned changes = 1 + random() % 3; changes > 0; --changes) {
        octets[random() % octets.size()] = random() % 2 == 0 ? random() % 24 : random();
    }
    if (random() % 4 == 0) {
        octets.resize(random() % (octets.size() + 8));
    }
    return to_bytes(octets);
}

inline sccp::Message unitdata_for(std::uint8_t subsystem, ByteView data) {
    return {.type = sccp::Type::unitdata,
            .return_on_error = true,
            .called = sccp::Address{ours, subsystem},
            .calling = sccp::Address{msc, subsystem},
            .data = data};
}

inline sccp::Message segment_of(std::uint32_t reference, bool first, std::uint8_t remaining, ByteView data) {
    sccp::Message message = unitdata_for(142, data);
    message.type = sccp::Type::extended_unitdata;
    message.segmentation = sccp::Segmentation{first, remaining, reference};
    return message;
}

inline void append_word(std::string& words, std::string_view word) {
    words += words.empty() ? "" : " ";
    words += word;
}

/// Notes each call as a word.
struct User : SccpUser {
    void on_connect_request(ConnectionRef connection, PointCode from, ByteView octets) override {
        last = connection;
        note("request", from, octets);
    }
    void on_data(ConnectionRef, ByteView octets) override { note("data", peer, octets); }
    void on_ended(ConnectionRef, EndReason reason) override {
        note(std::array{"released", "refused", "timed-out", "failed"}.at(static_cast<std::size_t>(reason)),
             peer, data);
    }
    void on_unitdata(PointCode from, ByteView octets) override { note("unitdata", from, octets); }
    void on_returned(PointCode to, ByteView octets) override { note("returned", to, octets); }
    void on_undeliverable(PointCode to) override { note("undeliverable", to, data); }
    void on_refused_on_the_way(PointCode to) override { note("on-the-way", to, data); }
    void on_new_link() override { ++new_links; }
    void on_reachability_changed() override { note("reachability", peer, data); }
    void on_congested(PointCode destination) override { note("congested", destination, data); }

    std::string take() { return std::exchange(calls, {}); }

    std::string calls;
    int new_links = 0;
    ConnectionRef last;
    PointCode peer;
    Bytes data;
    std::function<void()> react = [] {};

private:
    void note(std::string_view call, PointCode other, ByteView octets) {
        append_word(calls, call);
        peer = other;
        data = to_bytes(octets);
        react();
    }
};

/// An SCCP whose MTP is the test.
class SccpTest : public testing::Test, protected Mtp {
protected:
    struct Sent {
        PointCode to;
        Bytes octets;
        PointCode from;

        [[nodiscard]] sccp::Message message() const { return sccp::decode(octets).value(); }
    };

    static constexpr ConnectionRef theirs{0x0a0b0c};

    SccpTest() { restart({}); }

    void restart(const SccpLimits& limits) {
        service.emplace(timers, static_cast<Mtp&>(*this), settings, limits);
        service->set_user(&user);
        service->set_peers(peers);
        sent.clear();
        user.take();
    }

    [[nodiscard]] bool connected() const override { return true; }
    [[nodiscard]] bool reachable(PointCode destination) const override { return destination != unreachable; }
    void transfer(const Transfer& transfer) override {
        sent.push_back({transfer.destination, to_bytes(transfer.data), transfer.origin});
    }

    void receive(const sccp::Message& message, PointCode from = msc) {
        service->on_transfer({from, ours, 0, encode(message)});
    }
    /// With the references and class of an open connection.
    void receive_on(ConnectionRef connection, sccp::Message message, PointCode from = msc) {
        message.destination = connection;
        message.source = message.source == ConnectionRef() ? theirs : message.source;
        message.protocol_class = message.protocol_class == 0 ? 2 : message.protocol_class;
        receive(message, from);
    }
    ConnectionRef establish() {
        const ConnectionRef connection = service->connect(msc, {}).value();
        receive_on(connection, {.type = sccp::Type::connection_confirm});
        sent.clear();
        return connection;
    }

    /// The abbreviations of what was sent since the last call.
    std::string take_sent() {
        constexpr std::array names{"", "CR",  "CC",  "CREF", "RLSD",  "RLC",  "DT1",
                                   "", "",    "UDT", "UDTS", "",      "",     "",
                                   "", "ERR", "IT",  "XUDT", "XUDTS", "LUDT", "LUDTS"};
        std::string words;
        for (const Sent& one : std::exchange(sent, {})) {
            append_word(words, names.at(one.octets[0]));
        }
        return words;
    }

    Timers timers;
    Settings settings{.point_code = ours};
    std::vector<Peer> peers{{msc, Domain::cs}, {sgsn, Domain::ps}};
    std::optional<PointCode> unreachable;
    std::vector<Sent> sent;
    User user;
    std::optional<Sccp> service;
};

}  // namespace hnbgw::ss7::test
