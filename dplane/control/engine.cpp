#include "dplane/control/engine.hpp"

#include <cstdlib>
#include <system_error>

#include "dplane/dplane.hpp"
#include "dplane/runtime/buffers.hpp"
#include "dplane/runtime/eal.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

Placement table_placement(const UserPlaneSettings& settings) {
    if (!settings.hugepages) {
        return {Pages::transparent};
    }
    return {Pages::reserved, settings.cores.empty() ? any_numa_node : numa_node_of(settings.cores.front())};
}

}  // namespace

Result<std::unique_ptr<UserPlane>> start(const UserPlaneSettings& settings, checkpoint::Store* store) {
    Result<std::unique_ptr<Engine>> engine = Engine::open(settings, {}, store);
    if (!engine) {
        return failure_of(engine);
    }
    return (*engine)->start_workers().map([&] { return std::unique_ptr<UserPlane>(std::move(*engine)); });
}

Engine::Engine(const UserPlaneSettings& settings)
    : settings_(settings), grace_(worker_count_of(settings), bell_), waiter_(grace_, settings.cores) {}

Result<std::unique_ptr<Engine>> Engine::open(const UserPlaneSettings& settings,
                                             std::vector<std::unique_ptr<Port>> stand_ins,
                                             checkpoint::Store* checkpoint) {
    std::unique_ptr<Engine> engine(new Engine(settings));
    return engine->assemble(std::move(stand_ins), checkpoint).map([&] { return std::move(engine); });
}

Result<> Engine::make_table(checkpoint::Store* checkpoint) {
    Result<TableLayout> layout = TableLayout::of(settings_, network_->addresses().size());
    if (!layout) {
        return failure_of(layout);
    }
    if (checkpoint != nullptr) {
        keeper_ = std::make_unique<FlowKeeper>(*checkpoint, settings_, network_->addresses());
    }
    return (keeper_ ? keeper_->prepare(*layout) : Result<>())
        .and_then([&] { return FlowTable::create(settings_, *layout, table_placement(settings_)); })
        .map([&](std::unique_ptr<FlowTable> table) { table_ = std::move(table); });
}

Result<> Engine::assemble(std::vector<std::unique_ptr<Port>> stand_ins, checkpoint::Store* checkpoint) {
    Result<std::unique_ptr<Network>> network = Network::start(
        settings_, [this](std::function<void()> done) { after_grace(std::move(done)); }, std::move(stand_ins),
        checkpoint);
    if (!network) {
        return failure_of(network);
    }
    network_ = std::move(*network);
    if (Result<> made = make_table(checkpoint); !made) {
        return made;
    }

    const std::size_t addresses = network_->addresses().size();
    const unsigned workers = network_->worker_count();
    endpoints_ = std::make_unique<LocalEndpoints>(settings_, network_->addresses());
    store_ = std::make_unique<FlowStore>(*table_, grace_, settings_, addresses, workers);
    paths_ =
        std::make_unique<Paths>(settings_, *network_, [this](const Command& command) { send(0, command); });
    manager_ = std::make_unique<FlowManager>(
        FlowManager::Parts{settings_, *endpoints_, *network_, *store_, index_, *paths_, waiter_, counters_,
                           [this](unsigned worker, const Command& command) { send(worker, command); }});
    group_ = std::make_unique<WorkerGroup>(WorkerGroup{settings_, *table_, *endpoints_, grace_, bell_});
    for (std::size_t index = 0; index < addresses; ++index) {
        const Steering& steering = network_->steering(index);
        group_->software_steering[network_->addresses()[index].port] = {
            steering.tunnels == SteeringMethod::software, steering.calls == SteeringMethod::software};
    }
    for (unsigned index = 0; index < workers; ++index) {
        group_->members.push_back({network_->worker(index), std::make_unique<WorkerQueues>(workers)});
    }
    for (unsigned index = 0; index < workers; ++index) {
        workers_.push_back(std::make_unique<Worker>(*group_, index));
        watchdog_.add(workers_.back()->turns());
    }
    return index_.allocate(table_->tunnel_slots())
        .and_then([&] { return sources_.open(bell_.descriptor(), network_->event_descriptor()); })
        .and_then([&] { return listen_on_fixed_ports(); })
        .and_then([&] { return keeper_ ? keeper_->restore(*table_, *store_, *manager_) : Result<>(); });
}

Result<> Engine::listen_on_fixed_ports() {
    const std::span<const LocalAddress> addresses = network_->addresses();
    for (std::size_t index = 0; index < addresses.size(); ++index) {
        Result<> listening = network_->listen(index, gtpu::port, true);
        if (listening && settings_.mux_port && endpoints_->faces(addresses[index].port, Side::cell)) {
            listening = network_->listen(index, *settings_.mux_port, true);
        }
        if (!listening) {
            return listening;
        }
    }
    return {};
}

Result<> Engine::start_workers() {
    const SignalsBlocked signals;
    try {
        for (const std::unique_ptr<Worker>& worker : workers_) {
            threads_.emplace_back(&Worker::run, worker.get());
        }
    } catch (const std::system_error& error) {
        return fail("cannot start a worker's thread: {}", error.what());
    }
    watch_workers();
    return {};
}

void Engine::stop_workers() {
    for (const std::unique_ptr<Worker>& worker : workers_) {
        worker->stop();
    }
    const TimePoint deadline = Clock::now() + (watchdog_.is_any_stalled() ? 500ms : 5000ms);
    for (std::size_t index = 0; index < threads_.size(); ++index) {
        for (; !workers_[index]->has_ended(); std::this_thread::sleep_for(1ms)) {
            if (Clock::now() > deadline) {
                log::error("worker {} does not stop, so the gateway exits without it", index);
                log::flush(1s);
                std::_Exit(EXIT_FAILURE);
            }
        }
        threads_[index].join();
    }
    threads_.clear();
}

void Engine::drain() {
    stop_workers();
    const auto empty_queues = [this] {
        for (bool worked = true; std::exchange(worked, false);) {
            for (const std::unique_ptr<Worker>& worker : workers_) {
                worked |= worker->drain(Clock::now());
            }
        }
    };
    // Workers may have more for the kernel, and then the kernel for them.
    empty_queues();
    network_->stop_slow_path();
    empty_queues();
}

bool Engine::service() {
    // Handovers wait for these, so they come before any system call.
    waiter_.run_due();
    const EventSources::Ready ready = sources_.poll();
    if (ready.bell) {
        bell_.answer();
        read_events();
    }
    if (ready.network) {
        network_->service();
    }
    if (ready.timer) {
        paths_->probe(Clock::now());
        watch_workers();
    }
    // The bell that was just answered may have been rung for these.
    const bool has_more = waiter_.run_due();
    reclaim();
    if (const std::optional<TimePoint> due = paths_->next_probe()) {
        sources_.fire_by(*due);
    }
    return has_more;
}

/// Nothing waits for this, so it is not worth a worker's system call.
void Engine::reclaim() {
    constexpr Duration retry = 10ms;
    store_->reclaim();
    if (store_->has_retired()) {
        sources_.fire_by(Clock::now() + retry);
    }
}

void Engine::watch_workers() {
    if (threads_.empty()) {
        return;
    }
    const TimePoint now = Clock::now();
    watchdog_.check(now);
    if (workers_.size() > 1 && balance_.is_due(now)) {
        balance_.check(now, workers(), flow_count());
    }
    sources_.fire_by(watchdog_.next_check());
    if (watchdog_.is_any_stalled()) {
        network_->postpone_reuse();
    }
}

void Engine::read_events() {
    for (const WorkerGroup::Member& member : group_->members) {
        member.queues->events.consume_all([this](const Event& event) { handle(event); });
    }
}

void Engine::handle(const Event& event) {
    if (event.kind == Event::Kind::echo_response) {
        return paths_->on_echo_response(event.sender, event.number, Clock::now());
    }
    const std::optional<TunnelIndex::End> end = manager_->find_lost_tunnel(event);
    if (!end) {
        counters_.count(Notice::stray_error_indication);
    } else if (observer_ != nullptr) {
        observer_->on_tunnel_lost(FlowStore::tunnel_id(end->slot), end->side);
    }
}

void Engine::send(unsigned worker, const Command& command) {
    const WorkerGroup::Member& member = group_->members[worker];
    if (member.queues->commands.push(command)) {
        member.notify();
    } else {
        counters_.count(Notice::order_queue_full);
    }
}

Result<FlowId> Engine::create(FlowKind kind, const FlowState& state) {
    Result<FlowId> flow = manager_->create(kind, state);
    if (flow && keeper_) {
        keeper_->note_change(*flow);
    }
    return flow;
}

Result<> Engine::change(std::span<const FlowChange> changes) {
    if (!keeper_) {
        return manager_->change(changes);
    }
    for (const FlowChange& change : changes) {
        keeper_->expect_change(change.flow);
    }
    return manager_->change(changes).map([&] {
        for (const FlowChange& change : changes) {
            keeper_->note_change(change.flow);
        }
    });
}

void Engine::destroy(FlowId flow) {
    if (keeper_ && exists(flow)) {
        keeper_->note_end(*store_, flow);
    }
    manager_->destroy(flow);
}

void Engine::save() {
    if (keeper_) {
        keeper_->save(*store_);
    }
}

std::vector<FlowId> Engine::flows_ended_by(const UserPlaneSettings& settings) const {
    return keeper_ ? keeper_->flows_ended_by(*store_, settings) : all_flows();
}

FlowEndpoints Engine::endpoints(FlowId flow) const {
    const auto endpoint = [&](Side side) {
        return BearerEndpoint{endpoints_->advertised(store_->local_address(flow, side), side).address(),
                              store_->local_association(flow, side)};
    };
    return store_->find(flow) != nullptr ? FlowEndpoints{endpoint(Side::cell), endpoint(Side::core)}
                                         : FlowEndpoints{};
}

FlowState Engine::state(FlowId flow) const {
    return store_->find(flow) != nullptr ? store_->state(flow) : FlowState{};
}

TrafficCounters Engine::traffic(FlowId flow) const {
    return store_->find(flow) != nullptr ? store_->traffic(flow) : TrafficCounters{};
}

std::vector<Rfci> Engine::rfcis(FlowId flow) const {
    return store_->find(flow) != nullptr ? store_->rfcis(flow) : std::vector<Rfci>{};
}

PacketCounters Engine::counters() const {
    PacketCounters total;
    counters_.add_to(total);
    for (const std::unique_ptr<Worker>& worker : workers_) {
        worker->counters().add_to(total);
    }
    network_->add_counters(total);
    // Threads are read one after another, so a release can be seen before its hold.
    total.held = static_cast<std::int64_t>(total.held) < 0 ? 0 : total.held;
    return total;
}

Result<> Engine::set_tap(const TapFilter& filter) {
    return store_->reserve(tapped_.size() + filter.flows.size()).map([&] {
        std::vector<FlowId> untapped = std::exchange(tapped_, filter.flows);
        std::sort(tapped_.begin(), tapped_.end());
        for (const FlowId flow : untapped) {
            store_->set_tapped(flow, std::binary_search(tapped_.begin(), tapped_.end(), flow));
        }
        for (const FlowId flow : tapped_) {
            store_->set_tapped(flow, true);
        }
        for (const WorkerGroup::Member& member : group_->members) {
            member.queues->taps_drops = filter.drops;
        }
    });
}

std::vector<TappedPacket> Engine::read_tap() {
    std::vector<TappedPacket> packets;
    for (const WorkerGroup::Member& member : group_->members) {
        member.queues->tap.read(packets);
    }
    std::stable_sort(packets.begin(), packets.end(),
                     [](const TappedPacket& a, const TappedPacket& b) { return a.time < b.time; });
    return packets;
}

std::vector<WorkerReport> Engine::workers() const {
    std::vector<WorkerReport> reports;
    for (std::size_t index = 0; index < workers_.size(); ++index) {
        reports.push_back(workers_[index]->report());
        reports.back().stalled = watchdog_.is_stalled(index);
        reports.back().stalls = watchdog_.stalls(index);
        if (index < settings_.cores.size()) {
            reports.back().core = settings_.cores[index];
        }
    }
    return reports;
}

std::vector<PoolReport> Engine::pools() const {
    std::vector<PoolReport> pools;
    store_->add_pools(pools);
    network_->add_pools(pools);
    pools.insert(pools.end(), {{"gtpu_paths", paths_->size()}, {"grace_waits", waiter_.size()}});
    return pools;
}

std::vector<std::string> Engine::warnings() const {
    std::vector<std::string> found;
    if (const std::optional<std::string>& imbalance = balance_.imbalance()) {
        found.push_back(*imbalance);
    }
    for (const PortReport& port : ports()) {
        for (const BondMemberReport& member : port.members) {
            if (member.state != "active" && member.state != "backup") {
                found.push_back(
                    fmt::format("member {} of port {} is {}", member.name, port.name, member.state));
            }
        }
    }
    return found;
}

std::vector<std::string> Engine::failures() const {
    std::vector<std::string> found;
    for (std::size_t index = 0; index < workers_.size(); ++index) {
        if (watchdog_.is_stalled(index)) {
            found.push_back(fmt::format("worker {} has stalled", index));
        }
    }
    for (const PortReport& port : ports()) {
        if (port.needs_restart) {
            found.push_back(fmt::format("port {} has failed, and needs a restart", port.name));
        }
    }
    return found;
}

}  // namespace hnbgw::dplane
