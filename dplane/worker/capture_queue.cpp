#include "dplane/worker/capture_queue.hpp"

#include "dplane/wire/ip.hpp"

namespace hnbgw::dplane {

bool CaptureQueue::copy(ByteView frame, Point point, std::optional<Drop> dropped) {
    if (copies_.write_available() == 0) {
        return false;
    }
    Copy copy{std::chrono::system_clock::now(), point, dropped, static_cast<std::uint32_t>(frame.size())};
    std::copy_n(frame.begin(), std::min(frame.size(), copy.frame.size()), copy.frame.begin());
    return copies_.push(copy);
}

void CaptureQueue::read(std::vector<TappedPacket>& packets) {
    copies_.consume_all([&](Copy copy) {
        const Octets frame = Octets(copy.frame).first(std::min<std::size_t>(copy.size, copy.frame.size()));
        const std::size_t link_header = std::min<std::size_t>(ethernet::header_size, frame.size());
        // Sockets and devices see to checksums out of the worker's sight.
        if (!copy.dropped) {
            fill_absent_checksums(frame);
        }
        packets.push_back({.time = copy.time,
                           .inbound = copy.point == Point::received,
                           .drop_reason = copy.dropped ? name_of(*copy.dropped) : std::string_view(),
                           .ip_packet = to_bytes(frame.subspan(link_header)),
                           .original_length = copy.size - link_header});
    });
}

}  // namespace hnbgw::dplane
