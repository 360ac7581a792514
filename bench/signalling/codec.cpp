#include <benchmark/benchmark.h>

#include "bench/signalling/measures.hpp"

namespace hnbgw::bench {
namespace {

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

}  // namespace

void measure_codec(int argc, char** argv) {
    const ContextId context(0x123456);
    const auto identity = hnbap::UeIdentity::of(peers::imsi(1));
    const auto end = asn1::TransportInfo::of({ip("192.0.2.1"), 0x12345678}, Domain::ps);
    const ranap::InitialUeMessage first = first_message({1, 1});
    const ranap::Paging paging = peers::paging(peers::imsi(1), peers::numbered_cell(1));
    const asn1::GlobalCellId cell = peers::numbered_cell(0).id;
    const Bytes rnsap(200);

    add_benchmarks<hnbap::Message>(
        "HNBAP", hnbap::decode,
        {peers::numbered_cell(1).registration(), hnbap::HnbRegisterAccept{peers::rnc_id},
         hnbap::HnbDeRegister{}, hnbap::UeRegisterRequest{identity},
         hnbap::UeRegisterAccept{identity, context}, hnbap::UeDeRegister{context},
         peers::tnl_update(context, std::array{Domain::ps}, {.ps = end}, {.ps = end}),
         hnbap::TnlUpdateResponse{context}, hnbap::RelocationComplete{context}});
    add_benchmarks<rua::Message>("RUA", rua::decode,
                                 {rua::Connect{.context = context, .ranap = ranap::encode(first)},
                                  rua::DirectTransfer{Domain::ps, context, ranap::encode(first)},
                                  rua::Disconnect{Domain::ps, context, rua::Cause::network_release},
                                  rua::ConnectionlessTransfer{ranap::encode(paging)}});
    add_benchmarks<ranap::Message>(
        "RANAP", ranap::decode,
        {first, ranap::DirectTransfer{first.nas}, ranap::CommonId{peers::imsi(1)}, paging,
         ranap::RabAssignmentRequest{.setup = {peers::rab_setup(Domain::ps, data_rab, end)}},
         ranap::RabAssignmentResponse{.accepted = {{data_rab, end}}}, ranap::IuReleaseCommand{},
         ranap::IuReleaseComplete{}, ranap::Reset{}});
    add_benchmarks<rna::Message>(
        "RNA", rna::decode,
        {rna::Connect{context, rnsap, cell, cell}, rna::DirectTransfer{context, rnsap, cell}});
    benchmark::Initialize(&argc, argv);
    benchmark::RunSpecifiedBenchmarks();
}

}  // namespace hnbgw::bench
