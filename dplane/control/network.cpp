#include "dplane/control/network.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <deque>

#include "dplane/io/worker_io.hpp"
#include "dplane/io/worker_wiring.hpp"
#include "dplane/ports/drivers.hpp"
#include "dplane/ports/socket/sockets.hpp"
#include "dplane/routing/router.hpp"
#include "dplane/runtime/eal.hpp"
#include "dplane/slow_path/tap_thread.hpp"
#include "shared/log.hpp"

namespace hnbgw::dplane {
namespace {

constexpr Duration tick_interval = 200ms;
constexpr Duration refusal_memory = 5min;

class StartedNetwork final : public Network {
public:
    StartedNetwork(UserPlaneSettings settings, AfterGrace after_grace, Buffers buffers,
                   std::unique_ptr<KernelTables> kernel)
        : settings_(std::move(settings)),
          after_grace_(std::move(after_grace)),
          buffers_(std::move(buffers)),
          kernel_(std::move(kernel)),
          doorbells_(worker_count_of(settings_)) {}

    Result<> start(std::vector<std::unique_ptr<Port>> stand_ins, checkpoint::Store* checkpoint) {
        auto ports = stand_ins.empty() ? open_ports(settings_, buffers_, checkpoint) : std::move(stand_ins);
        if (!ports) {
            return failure_of(ports);
        }
        ports_ = std::move(*ports);
        auto kept = inherit_links(checkpoint, settings_.ports, ports_);
        if (!kept) {
            return failure_of(kept);
        }
        for (std::size_t index = 0; index < ports_.size(); ++index) {
            if (const auto linked = link_to_kernel(index, std::move((*kept)[index])); !linked) {
                return tl::unexpected(Error{about_port(settings_, index, linked.error().message)});
            }
        }
        chooser_ = std::make_unique<AddressChooser>(routed_, *kernel_);
        router_ = std::make_unique<Router>(routed_, *kernel_, next_hops_, known_peers_);
        start_tap_thread();
        wire_workers();
        tick(Clock::now());
        return watch_events();
    }

    [[nodiscard]] unsigned worker_count() const override { return workers_.size(); }
    WorkerIo& worker(unsigned index) override { return workers_[index]; }
    [[nodiscard]] std::span<const LocalAddress> addresses() const override { return chooser_->addresses(); }

    Result<AddressIndex> choose_address(Side side, const IpAddress& peer,
                                        const AddressFilter& preferred) override {
        return chooser_->choose(side, peer, preferred);
    }

    Result<> check_reach(AddressIndex from, const IpAddress& peer) override {
        return chooser_->check_reach(from, peer).or_else([&](const Error& error) {
            // The wrong family is one peer's affair. Loopback on one end only is a fault of the
            // configuration.
            if (addresses()[from].address.family() == peer.family()) {
                refusal_ = error.message;
                refusal_ends_ = Clock::now() + refusal_memory;
            }
        });
    }

    [[nodiscard]] const Steering& steering(AddressIndex address) const override {
        return steerings_[addresses()[address].port];
    }

    Result<NextHopId> acquire_next_hop(AddressIndex from, const IpAddress& peer) override {
        return check_reach(from, peer).and_then([&] {
            return router_->acquire(addresses()[from].port, peer).or_else([this](const Error&) {
                counters_.count(Notice::next_hop_table_full);
            });
        });
    }

    void release_next_hop(NextHopId id) override { router_->release(id); }
    void postpone_reuse() override { router_->postpone_reuse(); }
    KnownPeers& known_peers() override { return known_peers_; }

    Result<> listen(AddressIndex address, std::uint16_t udp_port, bool many_peers) override {
        const LocalAddress& local = addresses()[address];
        return links_[local.port]->claim({local.address, udp_port}).and_then([&] {
            return ports_[local.port]->listen({local.address, udp_port}, many_peers);
        });
    }

    void stop_listening(AddressIndex address, std::uint16_t udp_port) override {
        const LocalAddress& local = addresses()[address];
        links_[local.port]->unclaim({local.address, udp_port});
        if (checkpoint::KeptDescriptor socket =
                ports_[local.port]->stop_listening({local.address, udp_port})) {
            after_grace_(
                [kept = std::make_shared<checkpoint::KeptDescriptor>(std::move(socket))] { *kept = {}; });
        }
    }

    void stop_slow_path() override {
        if (tap_thread_) {
            tap_thread_->stop();
        }
    }

    [[nodiscard]] int event_descriptor() const override { return events_.get(); }

    void service() override {
        kernel_->read_notifications(*router_);
        const TimePoint now = Clock::now();
        if (now >= next_tick_) {
            tick(now);
        }
        const bool more_routes = router_->follow_routes();
        if (router_->take_changes_for_workers()) {
            for (Doorbell& doorbell : doorbells_) {
                doorbell.ring();
            }
        }
        set_timer(more_routes ? 1ns : next_tick_ - now);
    }

    void add_counters(PacketCounters& total) const override {
        counters_.add_to(total);
        for (const WorkerIo& worker : workers_) {
            worker.counters().add_to(total);
        }
        if (tap_thread_) {
            tap_thread_->counters().add_to(total);
        }
    }

    void add_pools(std::vector<PoolReport>& pools) const override {
        unsigned spare = 0;
        for (const std::unique_ptr<Port>& port : ports_) {
            spare += port->spare_buffers();
        }
        buffers_.add_pools(pools, spare);
        PoolReport reassembly{"reassembly"};
        PoolReport neighbour_queue{"neighbour_queue"};
        for (const WorkerIo& worker : workers_) {
            worker.add_usage(reassembly, neighbour_queue);
        }
        pools.insert(pools.end(), {reassembly, neighbour_queue, router_->usage()});
    }

    [[nodiscard]] std::vector<PortReport> reports() const override {
        std::vector<PortReport> reports;
        for (std::size_t index = 0; index < ports_.size(); ++index) {
            PortReport& report = reports.emplace_back(ports_[index]->report());
            report.link_up = ports_[index]->link_up();
            report.tunnel_steering = describe(steerings_[index].tunnels);
            report.call_steering = describe(steerings_[index].calls);
            report.mtu = routed_[index].mtu;
            report.addresses = settings_.ports[index].addresses;
            for (const WorkerIo& worker : workers_) {
                report.received += worker.received_on(index);
                report.sent += worker.sent_on(index);
            }
        }
        return reports;
    }

    [[nodiscard]] std::vector<std::string> problems() const override {
        std::vector<std::string> found;
        for (const std::unique_ptr<Port>& port : ports_) {
            if (!port->link_up()) {
                found.push_back(fmt::format("port {} is down", port->report().name));
            }
        }
        if (Clock::now() < refusal_ends_) {
            found.push_back("a bearer was refused: " + refusal_);
        }
        return found;
    }

private:
    [[nodiscard]] unsigned greatest_mtu(std::size_t port) const {
        const PortSettings& settings = settings_.ports[port];
        return settings.driver == PortDriver::socket ? ports_[port]->traits().mtu : settings.mtu;
    }

    Result<> link_to_kernel(std::size_t index, KeptLink kept) {
        const PortSettings& settings = settings_.ports[index];
        PortTraits traits = ports_[index]->traits();
        traits.mtu = std::min(traits.mtu, greatest_mtu(index));
        return KernelLink::open(settings, traits, std::move(kept))
            .and_then([&](std::unique_ptr<KernelLink> opened) {
                const KernelLink& link = *links_.emplace_back(std::move(opened));
                routed_.push_back({settings, link.mac(), traits.mtu, link.routed_interface()});
                steerings_.push_back(ports_[index]->steering());
                link_up_[index] = true;
                return ports_[index]->receive_for(
                    {link.mac(), settings.vlan, settings.addresses, link.routed_interface()});
            });
    }

    void start_tap_thread() {
        std::vector<TapThread::Tap> taps;
        for (std::size_t port = 0; port < links_.size(); ++port) {
            if (links_[port]->path() == HostPath::tap) {
                const bool has_addresses = routed_[port].interface != ports_[port]->traits().interface;
                taps.push_back({static_cast<PortIndex>(port), links_[port]->tap_descriptor(), has_addresses});
            }
        }
        if (!taps.empty()) {
            tap_thread_ =
                std::make_unique<TapThread>(taps, doorbells_.size(), buffers_.source(0), doorbells_[0]);
        }
    }

    void wire_workers() {
        std::vector<WorkerWiring> wirings(doorbells_.size());
        for (unsigned index = 0; index < wirings.size(); ++index) {
            wirings[index] = {
                .index = index,
                .core = settings_.cores.empty() ? std::nullopt : std::optional(settings_.cores[index]),
                .idle = settings_.idle,
                .reassembly_budget = settings_.reassembly_datagrams,
                .next_hops = &next_hops_,
                .known_peers = &known_peers_,
                .source = &buffers_.source(index),
                .doorbell = &doorbells_[index],
                .to_kernel = tap_thread_ ? &tap_thread_->queue_from(index) : nullptr,
                .tap_doorbell = tap_thread_ ? &tap_thread_->doorbell() : nullptr};
        }
        if (tap_thread_) {
            wirings[0].inboxes.push_back(&tap_thread_->to_first_worker());
        }
        for (unsigned index = 0; index < wirings.size(); ++index) {
            for (std::size_t port = 0; port < ports_.size(); ++port) {
                wirings[index].ports.push_back(wire_port(port, index, wirings));
            }
        }
        for (WorkerWiring& wiring : wirings) {
            workers_.emplace_back(std::move(wiring));
        }
    }

    PortWiring wire_port(std::size_t port, unsigned worker, std::vector<WorkerWiring>& wirings) {
        PortWiring wiring{.queue = &ports_[port]->queue(worker),
                          .checksums = ports_[port]->traits().checksums,
                          .host_path = links_[port]->path(),
                          .mac = routed_[port].mac,
                          .mtu = routed_[port].mtu,
                          .addresses = settings_.ports[port].addresses,
                          .link_up = &link_up_[port]};
        if (const unsigned other = ports_[port]->transmitter(worker); other != worker) {
            wiring.transmitter = &between_workers_.emplace_back();
            wiring.transmitter_doorbell = &doorbells_[other];
            wirings[other].inboxes.push_back(wiring.transmitter);
        }
        return wiring;
    }

    Result<> watch_events() {
        std::vector<int> descriptors{timer_.get()};
        if (std::any_of(routed_.begin(), routed_.end(),
                        [](const auto& port) { return port.interface != 0; })) {
            const auto news = kernel_->watch();
            if (!news) {
                return failure_of(news);
            }
            descriptors.insert(descriptors.end(), news->begin(), news->end());
        }
        for (const int descriptor : descriptors) {
            epoll_event event{.events = EPOLLIN};
            if (epoll_ctl(events_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
                return fail("cannot watch for network events: {}", std::strerror(errno));
            }
        }
        set_timer(tick_interval);
        return {};
    }

    void set_timer(std::chrono::nanoseconds delay) {
        const itimerspec setting{.it_value = {.tv_nsec = delay.count()}};
        timerfd_settime(timer_.get(), 0, &setting, nullptr);
    }

    void tick(TimePoint now) {
        next_tick_ = now + tick_interval;
        router_->tick(now);
        for (std::size_t port = 0; port < ports_.size(); ++port) {
            follow_link(port);
        }
        for (const std::string& line : take_dpdk_messages()) {
            log::info("DPDK: {}", line);
        }
    }

    void follow_link(std::size_t port) {
        const std::string& device = settings_.ports[port].device;
        links_[port]->keep_mac();
        if (const bool up = ports_[port]->link_up(); up != link_up_[port]) {
            link_up_[port] = up;
            links_[port]->show_carrier(up);
            if (up) {
                log::info("the link of {} is up", device);
            } else {
                log::warning("the link of {} is down", device);
            }
        }
        if (const unsigned mtu = links_[port]->usable_mtu(greatest_mtu(port)); mtu != routed_[port].mtu) {
            routed_[port].mtu = mtu;
            router_->on_routes_changed(std::nullopt);
            log::info("the MTU of {} is now {}", device, mtu);
        }
    }

    // Each member may use those above it until it is destroyed.
    Counters counters_;
    UserPlaneSettings settings_;
    AfterGrace after_grace_;
    Buffers buffers_;
    std::unique_ptr<KernelTables> kernel_;
    std::vector<std::unique_ptr<Port>> ports_;
    std::vector<std::unique_ptr<KernelLink>> links_;
    std::vector<RoutedPort> routed_;
    std::vector<Steering> steerings_;
    std::array<std::atomic<bool>, max_ports> link_up_{};
    NextHopTable next_hops_;
    KnownPeers known_peers_;
    std::unique_ptr<AddressChooser> chooser_;
    std::unique_ptr<Router> router_;
    std::deque<Doorbell> doorbells_;
    std::deque<FrameRing> between_workers_;
    std::unique_ptr<TapThread> tap_thread_;
    std::deque<WorkerIo> workers_;
    FileDescriptor timer_{timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)};
    FileDescriptor events_{epoll_create1(EPOLL_CLOEXEC)};
    TimePoint next_tick_;
    std::string refusal_;
    TimePoint refusal_ends_;
};

}  // namespace

Result<std::unique_ptr<Network>> Network::start(const UserPlaneSettings& settings, AfterGrace after_grace,
                                                std::vector<std::unique_ptr<Port>> stand_ins,
                                                checkpoint::Store* checkpoint) {
    make_room_for_sockets();
    // DPDK is told nothing of devices that have stand-ins.
    UserPlaneSettings real = settings;
    real.ports.resize(stand_ins.empty() ? settings.ports.size() : 0);
    auto buffers = start_eal(real).and_then([&] { return Buffers::create(settings); });
    if (!buffers) {
        return failure_of(buffers);
    }
    auto kernel = KernelTables::open();
    if (!kernel) {
        return failure_of(kernel);
    }
    auto network = std::make_unique<StartedNetwork>(settings, std::move(after_grace), std::move(*buffers),
                                                    std::move(*kernel));
    return network->start(std::move(stand_ins), checkpoint).map([&] {
        return std::unique_ptr<Network>(std::move(network));
    });
}

}  // namespace hnbgw::dplane
