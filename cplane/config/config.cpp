#include "cplane/config/config.hpp"

#include <cstdlib>
#include <utility>

#include "cplane/config/keys.hpp"
#include "cplane/config/snapshot.hpp"

namespace hnbgw::config {
namespace {

Result<Settings> read_settings(std::string_view text, std::string_view path, Reading reading) {
    try {
        Settings settings;
        // systemd gives a service a folder of its own, since it may not write to /run.
        if (const char* folder = std::getenv("RUNTIME_DIRECTORY")) {
            settings.gateway.control_socket = fmt::format("{}/hnbgw.sock", folder);
        }
        const Table schema = bind_settings(settings);
        Value file = parse_toml(text, path);
        if (reading == Reading::without_access) {
            std::erase_if(file.children, [](const Value& section) { return section.name == "access"; });
        }
        if (reading == Reading::known_keys) {
            drop_unknown_keys(file, schema);
        }
        read_table(file, schema, schema);
        return settings;
    } catch (const Problem& problem) {
        return fail("{}", problem.what());
    }
}

}  // namespace

Result<Settings> load(const std::string& path) {
    return read_text_file(path).and_then([&](const std::string& content) { return parse(content, path); });
}

Result<Settings> parse(std::string_view text, std::string_view path) {
    return read_settings(text, path, Reading::whole);
}

Result<Settings> load_into(Snapshot& snapshot, const std::string& path) {
    snapshot = {path};
    const TextSource source([&](const std::string& file) {
        // A list that is named twice must read the same both times.
        if (const auto known = snapshot.texts.find(file); known != snapshot.texts.end()) {
            return Result<std::string>(known->second);
        }
        return read_text_file(file).map(
            [&](std::string text) { return snapshot.texts[file] = std::move(text); });
    });
    return load(path);
}

Result<Settings> load(const Snapshot& snapshot, Reading reading) {
    const TextSource source([&](const std::string& file) -> Result<std::string> {
        const auto known = snapshot.texts.find(file);
        if (known == snapshot.texts.end()) {
            return fail("{}: not in the copy of the configuration", file);
        }
        return known->second;
    });
    return read_text_file(snapshot.path).and_then([&](const std::string& content) {
        return read_settings(content, snapshot.path, reading);
    });
}

Reload plan_reload(const Settings& running, Settings wanted) {
    AccessSettings access = std::exchange(wanted.access, {});  // Too large to compare key by key
    Settings next = wanted;
    next.gateway = running.gateway;
    next.sctp = running.sctp;
    next.iuh.listen = running.iuh.listen;
    next.iuh.max_cells = running.iuh.max_cells;
    next.iuh.max_unregistered = running.iuh.max_unregistered;
    next.iuh.max_message_bytes = running.iuh.max_message_bytes;
    next.iuh.send_queue_bytes = running.iuh.send_queue_bytes;
    next.iurh = running.iurh;
    next.ss7 = running.ss7;
    next.userplane = running.userplane;
    next.metrics.enabled = running.metrics.enabled;
    next.metrics.listen = running.metrics.listen;
    std::vector<std::string> need_restart = differing_keys(bind_settings(next), bind_settings(wanted));
    next.access = std::move(access);
    return {std::move(next), std::move(need_restart)};
}

std::string reference() {
    Settings defaults;
    return reference_of(bind_settings(defaults));
}

}  // namespace hnbgw::config
