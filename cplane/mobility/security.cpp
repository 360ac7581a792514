#include "cplane/mobility/security.hpp"

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {

void on_security_mode_command(const Settings& settings, Connection& connection, ByteView pdu) {
    if (!settings.relocation.end_ranap_locally) {
        if (connection.kept) {
            connection.kept->keys = {};
            connection.kept->commanded_keys = {};
        }
    } else if (auto command = decode_as<ranap::SecurityModeCommand>(pdu)) {
        connection.keep().commanded_keys = {std::move(command->integrity), std::move(command->encryption)};
    }
}

void on_security_mode_outcome(Connection& connection, bool accepted) {
    if (!connection.kept) {
        return;
    }
    SecurityContext commanded = std::exchange(connection.kept->commanded_keys, {});
    if (accepted && !commanded.integrity.empty()) {
        connection.kept->keys = std::move(commanded);
    }
}

void keep_security(const Settings& settings, Connection& connection,
                   const ranap::RelocationRequest& request) {
    if (settings.relocation.end_ranap_locally && !request.integrity.empty()) {
        connection.keep().keys = {request.integrity, request.encryption};
    }
}

}  // namespace hnbgw
