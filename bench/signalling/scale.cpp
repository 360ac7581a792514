#include <malloc.h>
#include <unistd.h>

#include <fstream>
#include <thread>

#include "bench/signalling/local_site.hpp"
#include "bench/signalling/measures.hpp"
#include "bench/signalling/remote_site.hpp"

namespace hnbgw::bench {
namespace {

constexpr std::uint32_t few_ues = 1000;
constexpr std::uint32_t ues_on_a_cell = 10;
/// What a batch adds is taken away before the next, so the population stays as it is.
constexpr std::size_t batch_size = 100;

double resident_bytes(pid_t process) {
    double size = 0;
    double resident = 0;
    std::ifstream(fmt::format("/proc/{}/statm", process)) >> size >> resident;
    return resident * static_cast<double>(sysconf(_SC_PAGESIZE));
}

double heap_bytes() {
    const auto heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd);
}

Population on_loopback(std::uint32_t ues) {
    return {ues / ues_on_a_cell, ues, ip("127.0.0.2"), ip("127.16.0.1")};
}

/// A gateway whose procedures are timed, in this process or not.
struct Subject {
    Network& network;
    std::function<Duration()> worked;
    std::function<void()> settle;
};

Subject subject_in(LocalSite& site) {
    return {site.network(), [&site] { return site.worked(); }, [&site] { site.settle(); }};
}

using Batch = Network::Moves;

Duration time_batch(const Subject& gateway, Batch batch, auto procedure) {
    const Duration before = gateway.worked();
    for (const Network::Move& move : batch) {
        procedure(*move.phone);
    }
    return gateway.worked() - before;
}

/// Of new UEs, each on a cell drawn at random.
Duration time_registrations(const Subject& gateway, Batch batch) {
    std::vector<Phone> newcomers;
    const Duration took = time_batch(gateway, batch, [&](const Phone& neighbour) {
        newcomers.push_back({gateway.network.population.ues + neighbour.number, neighbour.cell});
        gateway.network.register_ue(newcomers.back());
    });
    for (const Phone& phone : newcomers) {
        gateway.network.deregister_ue(phone);
    }
    gateway.settle();
    return took;
}

Duration time_bearer_setups(const Subject& gateway, Batch batch) {
    const Duration took =
        time_batch(gateway, batch, [&](Phone& phone) { gateway.network.set_up_bearer(phone, second_rab); });
    for (const Network::Move& move : batch) {
        gateway.network.release_bearer(*move.phone, second_rab);
    }
    return took;
}

Duration time_pagings(const Subject& gateway, Batch batch) {
    return time_batch(gateway, batch, [&](const Phone& phone) { gateway.network.page(phone); });
}

/// With the work that falls due after them.
Duration time_handovers(const Subject& gateway, Batch batch) {
    const Duration before = gateway.worked();
    for (const Network::Move& move : batch) {
        gateway.network.hand_over(move);
    }
    gateway.settle();
    return gateway.worked() - before;
}

void time_procedures(const Subject& gateway, std::string_view size, unsigned batches, Figures& figures) {
    for (const auto& [name, time] : {std::pair{"registration", &time_registrations},
                                     {"bearer_setup", &time_bearer_setups},
                                     {"paging", &time_pagings},
                                     {"handover", &time_handovers}}) {
        // Or the few would pay for the cache that the many have taken.
        time(gateway, gateway.network.draw_moves(batch_size));
        Duration total{};
        for (unsigned batch = 0; batch < batches; ++batch) {
            total += time(gateway, gateway.network.draw_moves(batch_size));
        }
        figures[fmt::format("{}_{}_us", name, size)].push_back(microseconds(total) / (batches * batch_size));
    }
}

}  // namespace

Figures measure_scale(std::uint32_t ues, unsigned runs, unsigned batches) {
    require(ues >= few_ues, "there must be at least {} UEs", few_ues);
    LocalSite few(on_loopback(few_ues), "127.0.0.10");
    few.add_cells();
    few.network().add_ues();

    LocalSite many(on_loopback(ues), "127.0.0.11");
    const double empty = resident_bytes(getpid());
    many.add_cells();
    const double with_cells = resident_bytes(getpid());
    many.network().add_ues();
    const double with_ues = resident_bytes(getpid());

    Figures figures;
    figures["longest_turn_us"] = {microseconds(many.longest_turn())};
    for (unsigned run = 0; run < runs; ++run) {
        time_procedures(subject_in(few), "few", batches, figures);
        time_procedures(subject_in(many), "many", batches, figures);
    }
    require(many.holds(ues), "the population has changed");

    // The simulated core's ends of the connections are in this process too, but are not the gateway's.
    const double with_core = heap_bytes();
    many.network().forget_core();
    const double of_core = with_core - heap_bytes();
    figures["cell_bytes"] = {(with_cells - empty) / many.network().population.cells};
    figures["ue_bytes"] = {(with_ues - with_cells - of_core) / ues};
    return figures;
}

Figures measure_footprint(pid_t daemon, std::uint32_t ues, unsigned runs, unsigned batches) {
    clockid_t its_clock = 0;
    require(ues >= batch_size && clock_getcpuclockid(daemon, &its_clock) == 0,
            "there must be at least {} UEs, and a process {}", batch_size, daemon);
    RemoteSite site(on_loopback(ues));
    const double empty = resident_bytes(daemon);
    site.network.add_cells();
    const double with_cells = resident_bytes(daemon);
    site.network.add_ues();
    Figures figures{{"cell_bytes", {(with_cells - empty) / site.network.population.cells}},
                    {"ue_bytes", {(resident_bytes(daemon) - with_cells) / ues}}};

    const auto worked = [its_clock] {
        timespec time{};
        clock_gettime(its_clock, &time);
        return Duration(time.tv_sec * 1s + time.tv_nsec * 1ns);
    };
    const auto settle = [] { std::this_thread::sleep_for(4ms); };
    for (unsigned run = 0; run < runs; ++run) {
        time_procedures({site.network, worked, settle}, "daemon", batches, figures);
    }
    return figures;
}

}  // namespace hnbgw::bench
