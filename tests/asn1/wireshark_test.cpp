#include <gtest/gtest.h>

#include <cstdio>
#include <fstream>
#include <memory>

#include "shared/text.hpp"
#include "tests/asn1/corpus/corpus.hpp"

namespace hnbgw::test {
namespace {

constexpr int rua_ppid = 19;
constexpr int hnbap_ppid = 20;

/// Wireshark's full dissection of each PDU.
std::vector<std::string> dissect(int ppid, const std::vector<Bytes>& pdus) {
    const std::string path = fmt::format("{}hnbgw-asn1-{}.txt", testing::TempDir(), getpid());
    {
        std::ofstream dump(path);
        for (const Bytes& pdu : pdus) {
            dump << fmt::format("000000 {:02x}\n", fmt::join(pdu, " "));
        }
    }
    const std::string command = fmt::format(
        "text2pcap -q -S 29169,29169,{} '{}' - 2>/dev/null | tshark -r - -V -o sctp.tsn_analysis:false "
        "2>/dev/null",
        ppid, path);
    const std::unique_ptr<FILE, int (*)(FILE*)> output(popen(command.c_str(), "r"), pclose);
    std::vector<std::string> frames;
    for (std::array<char, 1024> line{}; std::fgets(line.data(), line.size(), output.get()) != nullptr;) {
        if (frames.empty() || std::string_view(line.data()).starts_with("Frame ")) {
            frames.emplace_back();
        }
        frames.back() += line.data();
    }
    std::remove(path.c_str());
    return frames;
}

std::size_t occurrences(std::string_view text, std::string_view part) {
    std::size_t count = 0;
    for (auto at = text.find(part); at != std::string_view::npos; at = text.find(part, at + 1)) {
        ++count;
    }
    return count;
}

void expect_well_formed(const std::string& frame, std::string_view message) {
    EXPECT_GT(occurrences(frame, fmt::format(" {}\n", message)), 0U) << frame;
    EXPECT_EQ(occurrences(frame, "Malformed"), 0U) << frame;
    // Wireshark remarks on a private IE, which it cannot open.
    EXPECT_TRUE(message == "PrivateMessage" || occurrences(frame, "Expert Info") == 0) << frame;
}

TEST(Wireshark, FindsOurHnbapWellFormed) {
    std::vector<hnbap::Message> samples = hnbap_samples();
    // Wireshark 4.0 does not know this procedure. The vectors cover it.
    std::erase_if(
        samples, [](const hnbap::Message& message) { return hnbap::name_of(message).starts_with("U-RNTI"); });
    std::vector<Bytes> pdus;
    std::transform(samples.begin(), samples.end(), std::back_inserter(pdus), hnbap::encode);
    const std::vector<std::string> frames = dissect(hnbap_ppid, pdus);
    ASSERT_EQ(frames.size(), samples.size()) << "are tshark and text2pcap installed?";
    for (std::size_t i = 0; i < samples.size(); ++i) {
        const std::string_view name = hnbap::name_of(samples[i]);
        expect_well_formed(frames[i], name.starts_with("Relayed") ? "PrivateMessage" : name);
    }
}

TEST(Wireshark, FindsOurRuaAndRanapWellFormedAndReadsWhatWeMeant) {
    std::vector<Bytes> pdus;
    std::vector<std::string_view> names;
    for (const rua::Message& message : rua_samples()) {
        pdus.push_back(rua::encode(message));
        names.push_back(rua::name_of(message));
    }
    for (const ranap::Message& message : ranap_samples()) {
        pdus.push_back(rua::encode(rua::ConnectionlessTransfer{ranap::encode(message)}));
        names.push_back(ranap::name_of(message));
    }
    const std::vector<std::string> frames = dissect(rua_ppid, pdus);
    ASSERT_EQ(frames.size(), pdus.size()) << "are tshark and text2pcap installed?";
    for (std::size_t i = 0; i < frames.size(); ++i) {
        expect_well_formed(frames[i], names[i]);
    }

    // The messages for which there is no vector
    const std::pair<const char*, const char*> readings[] = {
        {"Overload", "NumberOfSteps: 16|ExtendedRNC-ID: 40000|ps-domain|cN-ID: 4095"},
        {"RelocationRequired",
         "ue-involved|time-critical-relocation|ExtendedRNC-ID: 40000|ExtendedRNC-ID: 50000|rAC: "
         "7|targetCellId: 268435455|numberOfIuInstances: 2|hybrid"},
        {"RelocationCommand",
         "RAB-RelocationReleaseItem|rAB-ID: 06|0xdeadbeef|2001:db8::1|rRC-Container: e0"},
        {"RelocationPreparationFailure", "unknown-target-rnc"},
        {"RelocationCancel", "relocation-cancelled"},
        {"SecurityModeReject", "algorithms-not-supported"},
        {"ForwardSRNS-Context",
         "dl-GTP-PDU-SequenceNumber: 1|ul-GTP-PDU-SequenceNumber: 2|dl-N-PDU-SequenceNumber: "
         "3|ul-N-PDU-SequenceNumber: 65535"},
        {"RelocationRequest",
         "MaxBitrate: 12200|subflowSDU-Size: 103|ExtendedMaxBitrate: "
         "42000000|192.0.2.1|ipv4|AuthorisedPLMNs|uESBI-IuA: a5|uE-AggregateMaximumBitRateDownlink: 1000000"},
        {"RelocationRequestAcknowledge", "Ass-RAB-Parameters|MaxBitrate: 64000"},
        {"Iu-ReleaseComplete", "rAB-ID: 03|DataVolume: 4294967295|dataVolumeReference: 7|DataVolume: 1500"},
        {"DataVolumeReport", "DataVolume: 4294967295|DataVolume: 1500"},
        {"CN-InvokeTrace", "TraceReference: 010203"},
        {"CN-DeactivateTrace", "TraceReference: 010203"},
        {"LocationReportingControl",
         "event: periodic|geographical-area|accuracyCode: 19|reportingAmount: 8639999|reportingInterval: 30"},
        {"LocationReport", "event: change-of-servicearea|reportArea: service-area|lAC: 4660|sAC: 9"},
    };
    for (const auto& [name, parts] : readings) {
        const std::string& frame = frames.at(std::find(names.begin(), names.end(), name) - names.begin());
        for (const std::string_view part : split(parts, "|")) {
            EXPECT_GT(occurrences(frame, part), 0U) << part << " in\n" << frame;
        }
    }
}

}  // namespace
}  // namespace hnbgw::test
