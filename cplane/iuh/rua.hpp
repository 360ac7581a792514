#pragma once

#include "cplane/core/connectionless.hpp"
#include "cplane/core/from_cell.hpp"
#include "cplane/iuh/iuh_server.hpp"

namespace hnbgw {

/// Decodes RUA, TS 25.468, and hands it to its procedure.
struct RuaProtocol : Procedure {
    HeldMessages& held;
    FromCell& from_cell;
    Connectionless& connectionless;

    void serve(IuhServer& server);
    void on_message(Cell& cell, ByteView pdu);

private:
    void run(Cell& cell, const rua::Message& message);
};

}  // namespace hnbgw
