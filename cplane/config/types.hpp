#pragma once

#include <limits>
#include <map>
#include <utility>

#include "cplane/config/schema.hpp"
#include "cplane/config/settings.hpp"

/// The kinds of value that keys take.
namespace hnbgw::config {

/// Decimal, or hexadecimal after 0x.
[[nodiscard]] std::uint64_t read_integer(const Value& value, std::uint64_t least, std::uint64_t most);
/// The position among `names`, in any letter case.
[[nodiscard]] std::size_t read_choice(const Value& value, std::span<const std::string_view> names);
[[nodiscard]] Imsi read_imsi(const Value& value);

template <typename T>
[[nodiscard]] Type<T> integer(std::uint64_t least, std::uint64_t most = std::numeric_limits<T>::max()) {
    return {fmt::format("{} to {}", least, most),
            [=](const Value& value) { return static_cast<T>(read_integer(value, least, most)); },
            [](const T& number) { return std::to_string(number); }};
}

template <typename T>
[[nodiscard]] Type<T> identifier(std::uint64_t most = std::numeric_limits<decltype(T::value)>::max()) {
    const auto number = integer<decltype(T::value)>(0, most);
    return {number.form, [number](const Value& value) { return T(number.read(value)); },
            [](const T& id) { return describe(id); }};
}

/// `names` are in the order of the enumerators.
template <typename T>
[[nodiscard]] Type<T> choice(const std::vector<std::string_view>& names) {
    return {
        fmt::format("\"{}\"", fmt::join(names, "\", \"")),
        [names](const Value& value) { return static_cast<T>(read_choice(value, names)); },
        [names](const T& chosen) { return fmt::format("\"{}\"", names[static_cast<std::size_t>(chosen)]); }};
}

template <typename T>
[[nodiscard]] T or_refuse(const Value& value, Result<T> result) {
    if (!result) {
        value.refuse_because(result.error().message);
    }
    return std::move(*result);
}

/// One of our types with `parse` and `describe`.
template <typename T>
[[nodiscard]] Type<T> parsed(std::string form) {
    return {std::move(form), [](const Value& value) { return or_refuse(value, T::parse(value.text())); },
            [](const T& shown) { return describe(shown); }};
}

/// A list, for which a single value will do.
template <typename T>
[[nodiscard]] Type<std::vector<T>> list_of(const Type<T>& type) {
    const auto read = [type](const Value& value) {
        std::vector<T> list;
        for (const Value& element : value.elements()) {
            list.push_back(type.read(element));
        }
        return list;
    };
    const auto show = [type](const std::vector<T>& list) {
        std::string shown;
        for (const T& element : list) {
            shown += (shown.empty() ? "" : ", ") + type.show(element);
        }
        return shown;
    };
    return {"list: " + type.form, read, show, true};
}

[[nodiscard]] Type<bool> boolean();
[[nodiscard]] Type<std::string> text(std::size_t longest);
[[nodiscard]] Type<Duration> duration(Duration least = 1ms, Duration most = 24h);
[[nodiscard]] Type<double> degrees(int most);
[[nodiscard]] Type<double> metres();
[[nodiscard]] Type<std::vector<IpPrefix>> prefixes();
[[nodiscard]] Type<SocketAddress> socket_address(std::uint16_t default_port);
/// One address or several, with one port. A default of zero leaves the port to the system.
[[nodiscard]] Type<sctp::Endpoint> endpoint(std::uint16_t default_port);
[[nodiscard]] Type<std::vector<NriRange>> nri_ranges();
[[nodiscard]] Type<std::map<IpAddress, MacAddress>> neighbour_table();
[[nodiscard]] Type<ImsiSet> imsi_list();
[[nodiscard]] Type<ImsiSet> imsi_file();
[[nodiscard]] inline Type<OnTnlUpdate> tnl_update_mode() {
    return choice<OnTnlUpdate>({"bicast", "switch", "complete"});
}

}  // namespace hnbgw::config
