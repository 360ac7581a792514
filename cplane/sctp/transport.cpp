#include "cplane/sctp/transport.hpp"

namespace hnbgw::sctp {

std::string describe(const Endpoint& endpoint) {
    std::string text;
    for (const IpAddress& address : endpoint.addresses) {
        text += text.empty() ? "" : ", ";
        text += endpoint.port != 0 ? describe(SocketAddress{address, endpoint.port}) : describe(address);
    }
    return text.empty() ? fmt::format("*:{}", endpoint.port) : text;
}

}  // namespace hnbgw::sctp
