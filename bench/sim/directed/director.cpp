#include "bench/sim/directed/director.hpp"

#include <algorithm>
#include <list>

#include "bench/peers/commands.hpp"
#include "bench/sim/directed/directed_call.hpp"

namespace hnbgw::sim {
namespace {

std::optional<Domain> domain_named(std::string_view node) {
    if (node == "msc" || node == "sgsn") {
        return node == "msc" ? Domain::cs : Domain::ps;
    }
    return std::nullopt;
}

class Director {
public:
    explicit Director(World& world) : world_(world) {
        require(commands_.is_watched(), "--directed needs a pipe or a terminal as standard input");
        world.results.calls.emplace();
    }

    Task<> run() { return network_.run(std::bind_front(&Director::obey_all, this)); }

private:
    Task<> obey_all() {
        for (Cell& cell : network_.cells) {
            state_.working_cells.push_back(&cell);
        }
        const Task<> calling = keep_calling();
        for (;;) {
            co_await script_.whenever([this] { return commands_.ready(); });
            const std::string command = commands_.take();
            if (command.empty()) {
                break;
            }
            world_.narrate("{}", command);
            co_await obey(command);
            Results so_far = world_.results;
            so_far.calls->running = calls_.size();
            print_report(so_far, true);
        }
        co_await set_mode(Mode::end);
    }

    Task<> obey(std::string_view command) {
        const std::string_view verb = command.substr(0, command.find(' ') + 1);
        const std::string_view node = command.substr(verb.size());
        if (command == "go" || command == "hold" || command == "end") {
            co_await set_mode(command == "go" ? Mode::go : command == "hold" ? Mode::hold : Mode::end);
        } else if (verb == "off ") {
            co_await switch_off(node);
        } else if (verb == "on ") {
            co_await switch_on(node);
        } else if (verb == "move ") {
            cell_named(node).change_ports();
        } else if (const auto domain = domain_named(node); domain && verb == "restart ") {
            co_await restart_core_node(*domain);
        } else {
            require(command == "report", "'{}' is no command", command);
        }
    }

    Task<> set_mode(Mode mode) {
        state_.mode = mode;
        for (const Domain domain : all_domains) {
            state_.reachable[domain] = node_is_on_[domain] && network_.stp.is_active();
        }
        wake_all();
        const auto obeyed = [&] {
            return mode == Mode::hold ? std::ranges::all_of(calls_, &DirectedCall::is_at_rest)
                                      : mode == Mode::go || calls_.empty();
        };
        // Twice, so that a phone's own wait ends first and names what is missing.
        const bool in_time = co_await script_.at_most(2 * script_.patience(), obeyed);
        require(in_time, "the phones did not come to rest");
        if (mode == Mode::end) {
            orphans_.clear();
        }
    }

    Task<> switch_off(std::string_view node) {
        if (const auto domain = domain_named(node)) {
            stop_core_node(*domain);
            node_is_on_[*domain] = false;
            network_.stp.set_attached(*domain, false);
        } else if (node == "stp") {
            stop_stp();
        } else if (node == "gateway") {
            orphans_.splice(orphans_.end(), calls_);
            std::ranges::for_each(orphans_, &DirectedCall::give_up);
            stop_stp();
            while (!state_.working_cells.empty()) {
                stop_cell(*state_.working_cells.back());
            }
        } else {
            stop_cell(cell_named(node));
        }
        // The ABORTs leave on the loop's next turns.
        co_await script_.sleep(1ms);
        co_await script_.sleep(1ms);
    }

    Task<> switch_on(std::string_view node) {
        if (const auto domain = domain_named(node)) {
            node_is_on_[*domain] = true;
            network_.stp.set_attached(*domain, true);
        } else if (node == "stp") {
            network_.stp.set_on(true);
            co_await script_.until([&] { return network_.stp.is_active(); }, "the gateway's M3UA link");
        } else if (node == "gateway") {
            network_.core[Domain::cs].await_reset();
            network_.core[Domain::ps].await_reset();
            co_await switch_on("stp");
            for (const Domain each : all_domains) {
                co_await script_.until([&] { return network_.core[each].gateway().has_value(); },
                                       "the gateway's Reset");
            }
            for (Cell& cell : network_.cells) {
                co_await start_cell(cell);
            }
        } else {
            co_await start_cell(cell_named(node));
        }
    }

    /// So quickly that the STP notices nothing.
    Task<> restart_core_node(Domain domain) {
        const auto gateway = network_.stp.gateway();
        require(gateway.has_value(), "the gateway has not registered its point code");
        CoreNode& node = network_.core[domain];
        stop_core_node(domain);
        node.reset(*gateway);
        co_await script_.until([&] { return node.gateway().has_value(); }, "Reset Acknowledge");
    }

    Task<> start_cell(Cell& cell) {
        std::vector<Cell*>& working = state_.working_cells;
        require(std::count(working.begin(), working.end(), &cell) == 0, "{} is on already", cell.name);
        co_await cell.join();
        if (world_.options.may_use(Way::iurh) && !working.empty()) {
            co_await cell.set_up_iurh(*working.front());
        }
        working.push_back(&cell);
        wake_all();
    }

    void wake_all() {
        std::ranges::for_each(calls_, &DirectedCall::wake);
        state_.director.wake();
    }

    void stop_cell(Cell& cell) {
        std::erase(state_.working_cells, &cell);
        cell.power_off();
        for (DirectedCall& call : calls_) {
            call.lose_cell(cell);
        }
    }

    void stop_core_node(Domain domain) {
        state_.reachable[domain] = false;
        network_.core[domain].restart();
        for (DirectedCall& call : calls_) {
            call.lose_core_node(domain);
        }
    }

    void stop_stp() {
        state_.reachable = {};
        network_.stp.set_on(false);
        std::ranges::for_each(calls_, &DirectedCall::lose_stp);
    }

    [[nodiscard]] Cell& cell_named(std::string_view name) {
        const auto found = std::ranges::find(network_.cells, name, &Cell::name);
        require(found != network_.cells.end(), "there is no node '{}'", name);
        return *found;
    }

    /// Replaces each call that is over, for ever.
    Task<> keep_calling() {
        for (;;) {
            calls_.remove_if(std::mem_fn(&DirectedCall::is_over));
            while (state_.mode == Mode::go && calls_.size() < world_.options.ues &&
                   !state_.working_cells.empty()) {
                const std::optional<Service> service = choose_service();
                if (!service) {
                    break;
                }
                calls_.emplace_back(state_, serial_++, *service);
            }
            script_.wake();
            co_await state_.director.at_most(
                1s, [woken = false]() mutable { return std::exchange(woken, true); });
        }
    }

    /// None if the core cannot serve it now.
    [[nodiscard]] std::optional<Service> choose_service() {
        using enum Service;
        static constexpr std::array mix{both, both, both, voice, voice, data, data, signalling, none};
        const auto is_served = [this](Service service) {
            return service == none ||
                   ((service == data || state_.reachable.cs) && (service == voice || state_.reachable.ps));
        };
        Service service = world_.options.service;
        if (world_.options.seed) {
            do {
                service = mix.at(state_.draw(mix.size() - 1));
            } while (!is_served(service));
        }
        return is_served(service) ? std::optional(service) : std::nullopt;
    }

    World& world_;
    RunState state_{world_};
    Network& network_ = state_.network;
    Waiter& script_ = network_.script;
    peers::Commands commands_{world_.loop, [this] { script_.wake(); }};
    PerDomain<bool> node_is_on_{true, true};
    std::list<DirectedCall> calls_;
    /// Those whose gateway has gone, and who still send.
    std::list<DirectedCall> orphans_;
    std::uint32_t serial_ = 0;
};

}  // namespace

void run_directed(World& world) {
    Director director(world);
    const Task<> script = director.run();
    world.run_while([&] { return !script.done() && !World::stop_requested; });
    world.results.interrupted = !script.done();
    world.linger();
}

}  // namespace hnbgw::sim
