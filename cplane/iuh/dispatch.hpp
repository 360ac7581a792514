#pragma once

#include "cplane/state/state.hpp"

/// Decodes what a cell sent and hands it to its procedure. The cell outlives each call.
namespace hnbgw {

void on_hnbap(State& state, Cell& cell, ByteView pdu);
void on_rua(State& state, Cell& cell, ByteView pdu);

[[nodiscard]] inline asn1::Strictness strictness_of(const State& state) {
    return state.settings.iuh.lenient ? asn1::Strictness::lenient : asn1::Strictness::strict;
}

}  // namespace hnbgw
