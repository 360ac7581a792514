#include <benchmark/benchmark.h>

#include "bench/signalling/measures.hpp"

namespace hnbgw::bench {
namespace {

constexpr ContextId some_context{0x123456};

/// As PROTOCOL/MESSAGE/encode and PROTOCOL/MESSAGE/decode.
template <typename Message, typename Decoded>
void add_benchmarks(std::string_view protocol, Decoded (*decode)(ByteView),
                    const std::vector<Message>& messages) {
    for (const Message& message : messages) {
        const std::string name = fmt::format("{}/{}/", protocol, name_of(message));
        const Bytes pdu = encode(message);
        if constexpr (std::is_same_v<Message, ranap::Message>) {
            value_or_fault(decode(pdu));
        } else {
            require(decode(pdu).message.has_value(), "the sample of {} is not valid", name);
        }
        benchmark::RegisterBenchmark((name + "encode").c_str(), [message](benchmark::State& state) {
            while (state.KeepRunning()) {
                benchmark::DoNotOptimize(encode(message));
            }
        });
        benchmark::RegisterBenchmark((name + "decode").c_str(), [pdu, decode](benchmark::State& state) {
            while (state.KeepRunning()) {
                benchmark::DoNotOptimize(decode(pdu));
            }
        });
    }
}

asn1::TransportInfo some_end() {
    return asn1::TransportInfo::of({ip("192.0.2.1"), 0x12345678}, Domain::ps);
}

std::vector<hnbap::Message> hnbap_samples() {
    const auto identity = hnbap::UeIdentity::of(peers::imsi(1));
    return {peers::numbered_cell(1).registration(),
            hnbap::HnbRegisterAccept{peers::rnc_id},
            hnbap::HnbDeRegister{},
            hnbap::UeRegisterRequest{identity},
            hnbap::UeRegisterAccept{identity, some_context},
            hnbap::UeDeRegister{some_context},
            peers::tnl_update(some_context, std::array{Domain::ps}, {.ps = some_end()}, {.ps = some_end()}),
            hnbap::TnlUpdateResponse{some_context},
            hnbap::RelocationComplete{some_context}};
}

std::vector<rua::Message> rua_samples() {
    const Bytes ranap = ranap::encode(first_message({1, 1}));
    return {
        rua::Connect{.context = some_context, .ranap = ranap},
        rua::DirectTransfer{Domain::ps, some_context, ranap},
        rua::Disconnect{Domain::ps, some_context, rua::Cause::network_release},
        rua::ConnectionlessTransfer{ranap::encode(peers::paging(peers::imsi(1), peers::numbered_cell(1)))}};
}

std::vector<ranap::Message> ranap_samples() {
    return {first_message({1, 1}),
            ranap::DirectTransfer{first_message({1, 1}).nas},
            ranap::CommonId{peers::imsi(1)},
            peers::paging(peers::imsi(1), peers::numbered_cell(1)),
            ranap::RabAssignmentRequest{.setup = {peers::rab_setup(Domain::ps, data_rab, some_end())}},
            ranap::RabAssignmentResponse{.accepted = {{data_rab, some_end()}}},
            ranap::IuReleaseCommand{},
            ranap::IuReleaseComplete{},
            ranap::Reset{}};
}

std::vector<rna::Message> rna_samples() {
    const asn1::GlobalCellId cell = peers::numbered_cell(0).id;
    const Bytes rnsap(200);
    return {rna::Connect{some_context, rnsap, cell, cell}, rna::DirectTransfer{some_context, rnsap, cell}};
}

}  // namespace

void measure_codec(int argc, char** argv) {
    add_benchmarks("HNBAP", hnbap::decode, hnbap_samples());
    add_benchmarks("RUA", rua::decode, rua_samples());
    add_benchmarks("RANAP", ranap::decode, ranap_samples());
    add_benchmarks("RNA", rna::decode, rna_samples());
    benchmark::Initialize(&argc, argv);
    benchmark::RunSpecifiedBenchmarks();
}

}  // namespace hnbgw::bench
