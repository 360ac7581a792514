#pragma once

#include <string>

#include "cplane/config/settings.hpp"
#include "cplane/config/text_file.hpp"
#include "shared/file_descriptor.hpp"

namespace hnbgw::config {

/// A configuration file and the lists that it names, as they were when they were read.
struct Snapshot {
    std::string path;
    FileTexts texts;
};

enum class Reading : std::uint8_t {
    whole,
    without_access,
    known_keys,  ///< Without the keys that only a later release has
};

/// Like `load`, and keeps what it has read.
[[nodiscard]] Result<Settings> load_into(Snapshot& snapshot, const std::string& path);
/// Touches no file.
[[nodiscard]] Result<Settings> load(const Snapshot& snapshot, Reading reading);

[[nodiscard]] Result<> write_snapshot(const Snapshot& snapshot, int descriptor);
[[nodiscard]] Result<FileDescriptor> to_memory_file(const Snapshot& snapshot);
[[nodiscard]] Result<Snapshot> from_memory_file(int descriptor);

}  // namespace hnbgw::config
