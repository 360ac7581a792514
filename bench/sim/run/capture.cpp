#include "bench/sim/run/capture.hpp"

#include <pcap/pcap.h>
#include <sys/epoll.h>

#include <array>
#include <cstring>

#include "bench/sim/script/task.hpp"

namespace hnbgw::sim {

void capture_during(const std::function<void()>& run, EventLoop& loop, const std::string& path) {
    std::array<char, PCAP_ERRBUF_SIZE> reason{};
    pcap* source = pcap_create("any", reason.data());
    require(source != nullptr, "cannot capture: {}", reason.data());
    const std::unique_ptr<pcap, void (*)(pcap*)> closer(source, pcap_close);
    pcap_set_snaplen(source, 4000);
    pcap_set_buffer_size(source, 32 << 20);
    pcap_set_immediate_mode(source, 1);

    bpf_program filter{};
    const bool capturing = pcap_activate(source) >= 0 && pcap_setnonblock(source, 1, reason.data()) == 0 &&
                           pcap_compile(source, &filter, "sctp or udp", 1, PCAP_NETMASK_UNKNOWN) == 0 &&
                           pcap_setfilter(source, &filter) == 0;
    pcap_freecode(&filter);
    require(capturing, "cannot capture: {}", pcap_geterr(source));

    const std::unique_ptr<pcap_dumper, void (*)(pcap_dumper*)> file(pcap_dump_open(source, path.c_str()),
                                                                    pcap_dump_close);
    require(file != nullptr, "cannot write the capture: {}", pcap_geterr(source));
    const auto write_waiting = [&](std::uint32_t /*events*/) {
        constexpr int most_at_once = 16384;  // More than the buffer holds
        pcap_dispatch(source, most_at_once, pcap_dump, reinterpret_cast<u_char*>(file.get()));
    };
    require(loop.watch(pcap_get_selectable_fd(source), EPOLLIN, write_waiting), "cannot watch the capture");
    run();
    loop.unwatch(pcap_get_selectable_fd(source));

    write_waiting(EPOLLIN);
    require(pcap_dump_flush(file.get()) == 0 && std::ferror(pcap_dump_file(file.get())) == 0,
            "cannot write the capture: {}", std::strerror(errno));
    pcap_stat statistics{};
    pcap_stats(source, &statistics);
    require(statistics.ps_drop == 0, "the capture lacks {} packets", statistics.ps_drop);
}

}  // namespace hnbgw::sim
