#include "cplane/config/text_file.hpp"

#include <fcntl.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>
#include <vector>

#include "shared/file_descriptor.hpp"

namespace hnbgw::config {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t largest_file = 64 << 20;

thread_local const TextSource::Read* text_source = nullptr;

/// By the byte-order mark, or else by the zeros beside a first character that is ASCII.
const char* encoding_of(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv)) {
        return "UTF-32LE";
    }
    if (bytes.starts_with("\0\0\xfe\xff"sv)) {
        return "UTF-32BE";
    }
    if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[1] == 0)) {
        return "UTF-16LE";
    }
    return bytes.starts_with("\xfe\xff") || bytes.starts_with('\0') ? "UTF-16BE" : "UTF-8";
}

std::string to_utf8(std::string_view bytes) {
    iconv_t converter = iconv_open("UTF-8", encoding_of(bytes));
    if (converter == reinterpret_cast<iconv_t>(-1)) {
        return std::string(bytes);
    }
    std::string text;
    char* in = const_cast<char*>(bytes.data());  // iconv does not write through it
    for (std::size_t left = bytes.size(); left > 0;) {
        std::array<char, 4096> chunk;
        char* out = chunk.data();
        std::size_t room = chunk.size();
        const bool stuck = iconv(converter, &in, &left, &out, &room) == std::size_t(-1) && errno != E2BIG;
        text.append(chunk.data(), out);
        if (stuck) {
            text += unreadable_character;
            ++in;
            --left;
        }
    }
    iconv_close(converter);
    return text;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
    std::string replaced;
    std::size_t done = 0;
    for (auto at = text.find(from); at != std::string::npos; at = text.find(from, done)) {
        replaced.append(text, done, at - done).append(to);
        done = at + from.size();
    }
    text.replace(0, done, replaced);
}

/// Insertions, deletions and changes of one letter.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t at = 1; at < row.size(); ++at) {
            const std::size_t changed = diagonal + (letter == b[at - 1] ? 0 : 1);
            diagonal = row[at];
            row[at] = std::min({changed, row[at] + 1, row[at - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string normalised_text(std::string_view bytes) {
    std::string text = to_utf8(bytes);
    // Byte-order marks, zero-width spaces, direction marks and the end-of-file mark of DOS.
    for (const std::string_view invisible : {"\ufeff", "\u200b", "\u200e", "\u200f", "\x1a"}) {
        replace_all(text, invisible, "");
    }
    for (const std::string_view space : {"\u00a0", "\u202f"}) {
        replace_all(text, space, " ");
    }
    for (const std::string_view line_end : {"\r\n", "\r"}) {
        replace_all(text, line_end, "\n");
    }
    return text;
}

TextSource::TextSource(Read source) : source_(std::move(source)) {
    text_source = &source_;
}

TextSource::~TextSource() {
    text_source = nullptr;
}

Result<std::string> read_text_file(const std::string& path) {
    if (const TextSource::Read* source = std::exchange(text_source, nullptr)) {
        Result<std::string> text = (*source)(path);
        text_source = source;
        return text;
    }
    const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    std::string bytes;
    std::array<char, 65536> chunk;
    ssize_t count = -1;
    while (file && (count = ::read(file.get(), chunk.data(), chunk.size())) > 0) {
        bytes.append(chunk.data(), count);
        if (bytes.size() > largest_file) {
            return fail("{}: larger than {} MiB", path, largest_file >> 20U);
        }
    }
    if (count < 0) {
        return fail("{}: cannot be read: {}", path, std::strerror(errno));
    }
    std::string text = normalised_text(bytes);
    if (text.find('\0') != std::string::npos) {
        return fail("{}: not a text file; save a workbook as CSV, a document as plain text", path);
    }
    return text;
}

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

std::string lower_case(std::string_view text) {
    std::string lower(text);
    for (char& letter : lower) {
        letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    }
    return lower;
}

std::optional<std::string_view> closest(std::string_view word, std::span<const std::string_view> candidates) {
    const std::string lower = lower_case(word);
    std::optional<std::string_view> best;
    std::size_t best_distance = std::max<std::size_t>(word.size() / 3, word.size() > 3 ? 2 : 1) + 1;
    for (const std::string_view candidate : candidates) {
        if (const std::size_t distance = edit_distance(lower, candidate); distance < best_distance) {
            best = candidate;
            best_distance = distance;
        }
    }
    return best;
}

}  // namespace hnbgw::config
