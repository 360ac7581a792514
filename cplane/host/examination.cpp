#include "cplane/host/examination.hpp"

#include "cplane/config/text_file.hpp"
#include "shared/text.hpp"

namespace hnbgw::host {

std::string Examination::read(const std::filesystem::path& file) const {
    return std::string(config::trimmed(config::read_text_file(host.root / file).value_or("")));
}

std::string Examination::link_name(const std::filesystem::path& link) const {
    std::error_code absent;
    return std::filesystem::read_symlink(host.root / link, absent).filename();
}

bool Examination::has(const std::filesystem::path& file) const {
    std::error_code absent;
    return std::filesystem::exists(host.root / file, absent);
}

std::optional<int> Examination::numa_node_of(const std::filesystem::path& device) const {
    return parse_number(read(device / "numa_node"), UINT16_MAX);
}

std::set<unsigned> parse_cpu_list(std::string_view list) {
    std::set<unsigned> cpus;
    for (const std::string_view range : split(list, ",")) {
        const auto ends = split(range, "-");
        const auto last = parse_number(ends.back(), UINT16_MAX);
        for (unsigned cpu = parse_number(ends[0], UINT16_MAX).value_or(0); last && cpu <= *last; ++cpu) {
            cpus.insert(cpu);
        }
    }
    return cpus;
}

}  // namespace hnbgw::host
