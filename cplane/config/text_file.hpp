#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "shared/result.hpp"

namespace hnbgw::config {

/// Stands for each byte that is no UTF-8. It does no harm in a comment or an unused column.
inline constexpr std::string_view unreadable_character = "\ufffd";

/// UTF-8 with plain spaces and line feeds, from whatever Unicode encoding and line ends `bytes` has.
[[nodiscard]] std::string normalised_text(std::string_view bytes);
/// The one place where files that people edit are read.
[[nodiscard]] Result<std::string> read_text_file(const std::string& path);

/// By path.
using FileTexts = std::map<std::string, std::string>;

/// While it lives, `read_text_file` on this thread asks `source`, which may in turn call it for the real
/// file.
class TextSource {
public:
    using Read = std::function<Result<std::string>(const std::string& path)>;

    explicit TextSource(Read source);
    TextSource(const TextSource&) = delete;
    TextSource& operator=(const TextSource&) = delete;
    ~TextSource();

private:
    Read source_;
};

[[nodiscard]] std::string_view trimmed(std::string_view text);
[[nodiscard]] std::string lower_case(std::string_view text);
/// The candidate that `word` is most likely a slip for, if any is close.
[[nodiscard]] std::optional<std::string_view> closest(std::string_view word,
                                                      std::span<const std::string_view> candidates);

}  // namespace hnbgw::config
