#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "shared/address.hpp"
#include "shared/ids.hpp"
#include "shared/time.hpp"

/// How a value becomes a record. One function lists a type's fields for both directions:
///
///     void fields(auto& archive, BearerEndpoint& endpoint) { archive(endpoint.address,
///     endpoint.association); }
///
/// It must be in this namespace or in the type's. The order of the fields is part of the format.
namespace hnbgw::checkpoint {

/// An enumeration or a number, which is damaged if it is above `last`.
template <typename T>
struct UpTo {
    T& value;
    T last;
};
template <typename T>
UpTo<T> up_to(T& value, std::type_identity_t<T> last) {
    return {value, last};
}

class Writer {
public:
    static constexpr bool reads = false;

    /// Forgets the last record, and keeps its memory.
    Writer& clear() {
        size_ = 0;
        return *this;
    }
    template <typename... Values>
    Writer& operator()(const Values&... values) {
        (one(const_cast<Values&>(values)), ...);  // `fields` changes nothing unless it reads
        return *this;
    }
    [[nodiscard]] ByteView record() const { return {buffer_.data(), size_}; }

    /// Seven bits an octet, the lowest first.
    void number(std::uint64_t value) {
        std::uint8_t* const start = room(10);
        std::uint8_t* next = start;
        for (; value >= 0x80; value >>= 7U) {
            *next++ = static_cast<std::uint8_t>(value | 0x80U);
        }
        *next++ = static_cast<std::uint8_t>(value);
        size_ += next - start;
    }
    void octets(ByteView run) {
        number(run.size());
        std::copy(run.begin(), run.end(), room(run.size()));
        size_ += run.size();
    }

private:
    template <typename T>
    void one(T& value) {
        if constexpr (std::integral<T>) {
            number(static_cast<std::uint64_t>(value));
        } else {
            fields(*this, value);
        }
    }
    std::uint8_t* room(std::size_t count) {
        if (buffer_.size() < size_ + count) {
            Bytes larger(2 * (size_ + count));
            std::copy_n(buffer_.begin(), size_, larger.begin());
            std::for_each(buffer_.begin(), buffer_.end(),
                          [](volatile std::uint8_t& octet) { octet = 0; });  // It may hold keys
            buffer_ = std::move(larger);
        }
        return buffer_.data() + size_;
    }

    Bytes buffer_;
    std::size_t size_ = 0;
};

/// Trusts nothing. After the first fault every field is empty, and `done` is false.
class Reader {
public:
    static constexpr bool reads = true;

    explicit Reader(ByteView record) : rest_(record) {}

    template <typename... Values>
    Reader& operator()(Values&&... values) {
        (one(values), ...);
        return *this;
    }
    /// Whether the record held just what was read.
    [[nodiscard]] bool done() const { return sound_ && rest_.empty(); }
    [[nodiscard]] bool sound() const { return sound_; }
    bool require(bool holds) {
        sound_ = sound_ && holds;
        rest_ = sound_ ? rest_ : ByteView();
        return sound_;
    }

    std::uint64_t number() {
        std::uint64_t value = 0;
        for (unsigned shift = 0; require(shift < 64 && !rest_.empty()); shift += 7) {
            const std::uint8_t octet = rest_.front();
            rest_ = rest_.subspan(1);
            value |= std::uint64_t{octet & 0x7fU} << shift;
            if (octet < 0x80) {
                return value;
            }
        }
        return 0;
    }
    /// Of things that take an octet or more each.
    std::size_t count() {
        const std::uint64_t value = number();
        return require(value <= rest_.size()) ? value : 0;
    }
    ByteView octets() {
        const std::size_t size = count();
        return std::exchange(rest_, rest_.subspan(size)).first(size);
    }

private:
    template <typename T>
    void one(T& value) {
        if constexpr (std::integral<T>) {
            const std::uint64_t read = number();
            value = static_cast<T>(read);
            require(static_cast<std::uint64_t>(value) == read);
        } else {
            fields(*this, value);
        }
    }

    ByteView rest_;
    bool sound_ = true;
};

/// For a value that is stored as something else. `make` turns that back into an optional or a result.
template <typename Archive, typename T, typename Stored>
void stored_as(Archive& archive, T& value, Stored stored, auto make) {
    archive(stored);
    if constexpr (Archive::reads) {
        if (auto made = make(stored); archive.require(made.has_value())) {
            value = std::move(*made);
        }
    }
}

inline void fields(Writer& archive, ByteView& run) {
    archive.octets(run);
}

/// It points into the record.
inline void fields(Reader& archive, ByteView& run) {
    run = archive.octets();
}

template <typename T>
void fields(auto& archive, UpTo<T>& bounded) {
    stored_as(archive, bounded.value, static_cast<std::uint64_t>(bounded.value), [&](std::uint64_t number) {
        return number <= static_cast<std::uint64_t>(bounded.last) ? std::optional(static_cast<T>(number))
                                                                  : std::nullopt;
    });
}

template <typename Tag, typename Number>
void fields(auto& archive, Id<Tag, Number>& id) {
    archive(id.value);
}

/// The monotonic clock runs on from one process to the next. Zero stands for the end of time.
void fields(auto& archive, TimePoint& time) {
    const std::uint64_t ticks = time == TimePoint::max() ? 0 : time.time_since_epoch().count() + 1;
    stored_as(archive, time, ticks, [](std::uint64_t read) {
        return read >> 61U != 0 ? std::nullopt
                                : std::optional(read == 0 ? TimePoint::max() : TimePoint(Duration(read - 1)));
    });
}

void fields(auto& archive, Domain& domain) {
    archive(up_to(domain, Domain::ps));
}

void fields(auto& archive, PointCode& code) {
    archive(up_to(code.value, 0xffffff), up_to(code.variant, Ss7Variant::ansi));
}

void fields(auto& archive, IpAddress& address) {
    stored_as(archive, address, address.octets(), IpAddress::from_octets);
}

template <typename T>
void fields(auto& archive, PerDomain<T>& both) {
    archive(both.cs, both.ps);
}

template <typename T, std::size_t size>
void fields(auto& archive, std::array<T, size>& items) {
    for (T& item : items) {
        archive(item);
    }
}

template <typename Archive>
void fields(Archive& archive, std::string& text) {
    const ByteView run(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
    stored_as(archive, text, run,
              [](ByteView read) { return std::optional(std::string(read.begin(), read.end())); });
}

template <typename Archive, typename T, typename Allocator>
void fields(Archive& archive, std::vector<T, Allocator>& items) {
    if constexpr (std::same_as<T, std::uint8_t>) {
        stored_as(archive, items, ByteView(items), [](ByteView read) {
            return std::optional(std::vector<T, Allocator>(read.begin(), read.end()));
        });
    } else if constexpr (Archive::reads) {
        items.clear();
        for (std::size_t left = archive.count(); left > 0 && archive.sound(); --left) {
            archive(items.emplace_back());
        }
    } else {
        archive(items.size());
        for (T& item : items) {
            archive(item);
        }
    }
}

template <typename Archive, typename T>
void fields(Archive& archive, std::optional<T>& value) {
    bool present = value.has_value();
    archive(present);
    if (present) {
        archive(value ? *value : value.emplace(T{}));
    }
}

template <typename Archive, typename T>
void fields(Archive& archive, std::unique_ptr<T>& value) {
    bool present = value != nullptr;
    archive(present);
    if (present) {
        archive(value ? *value : *(value = std::make_unique<T>()));
    }
}

template <typename Archive, typename... Cases>
void fields(Archive& archive, std::variant<Cases...>& value) {
    std::size_t index = value.index();
    archive(up_to(index, sizeof...(Cases) - 1));
    if constexpr (Archive::reads) {
        std::size_t candidate = 0;
        ((candidate++ == index ? void(value.template emplace<Cases>()) : void()), ...);
    }
    std::visit([&](auto& chosen) { archive(chosen); }, value);
}

}  // namespace hnbgw::checkpoint
