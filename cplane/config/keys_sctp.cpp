#include "cplane/config/keys.hpp"
#include "cplane/config/types.hpp"

namespace hnbgw::config {

Table bind_sctp(sctp::Settings& sctp) {
    Table table;
    table.key("stack", sctp.stack, choice<sctp::Stack>({"automatic", "kernel", "user"}),
              "Automatic takes the kernel's SCTP if it has one, and else usrsctp");
    table.key("udp_port", sctp.udp_port, integer<std::uint16_t>(1),
              "The user stack sends SCTP inside UDP from this port (RFC 6951), which needs no privileges");
    table.key("remote_udp_port", sctp.remote_udp_port, integer<std::uint16_t>(1),
              "The STP's UDP port, with `udp_port`");
    table.key("heartbeat", sctp.heartbeat, duration(), "Between SCTP heartbeats on an idle path");
    table.key("max_retransmissions", sctp.max_retransmissions, integer<std::uint16_t>(1, 100),
              "Of data or heartbeats in a row, before a silent peer counts as lost");
    table.key("dscp", sctp.dscp, integer<std::uint8_t>(0, 63),
              "The Diffserv code point of all signalling packets, such as 40 for CS5");
    table.finish = [&sctp](const Value& value) {
        if (sctp.stack == sctp::Stack::kernel && sctp.udp_port) {
            value.near("udp_port")
                .refuse("only for the user stack; the kernel's takes the sysctl net.sctp.udp_port");
        }
    };
    return table;
}

}  // namespace hnbgw::config
