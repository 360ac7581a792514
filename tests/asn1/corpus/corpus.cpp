#include "tests/asn1/corpus/corpus.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

namespace hnbgw::test {
namespace {

Vector ranap_within(const nlohmann::json& rua) {
    Vector vector{rua["name"].get<std::string>() + " (RANAP)", "valid", asn1::Protocol::ranap};
    for (const auto& ie : rua["fields"]["ies"]) {
        if (ie["name"] == "RANAP-Message") {
            vector.pdu = octets(ie["value"].get<std::string>());
        }
    }
    vector.fields = rua["ranapFields"].dump();
    vector.canonical = rua.value("ranapCanonical", true);
    return vector;
}

std::vector<Vector> load_vectors(std::initializer_list<std::string> paths) {
    std::vector<Vector> vectors;
    for (const std::string& path : paths) {
        std::ifstream file(HNBGW_SOURCE_DIR "/" + path);
        for (std::string line; std::getline(file, line);) {
            const auto entry = nlohmann::json::parse(line);
            vectors.push_back({entry["name"], entry["kind"],
                               asn1::parse_protocol(entry["protocol"].get<std::string>()).value(),
                               octets(entry["hex"].get<std::string>()), entry["fields"].dump(),
                               entry.value("canonical", true)});
            if (entry.contains("ranapFields")) {
                vectors.push_back(ranap_within(entry));
            }
        }
    }
    return vectors;
}

}  // namespace

const std::vector<Vector>& project_vectors() {
    static const auto vectors = load_vectors(
        {"tests/asn1/vectors/hnbap.jsonl", "tests/asn1/vectors/rua.jsonl", "tests/asn1/vectors/ranap.jsonl"});
    return vectors;
}

const std::vector<Vector>& field_vectors() {
    static const auto vectors = load_vectors({"../shared/vectors/field.jsonl"});
    return vectors;
}

const Bytes& vector_pdu(asn1::Protocol protocol, std::string_view name) {
    for (const Vector& vector : project_vectors()) {
        if (vector.protocol == protocol && vector.name == name) {
            return vector.pdu;
        }
    }
    throw std::out_of_range(fmt::format("there is no vector {}", name));
}

}  // namespace hnbgw::test
