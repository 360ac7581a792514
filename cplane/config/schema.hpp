#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cplane/config/value.hpp"

/// A schema is bound to the settings that it fills. The same one reads a file, suggests keys, compares two
/// configurations and writes the reference.
namespace hnbgw::config {

/// How one kind of value is written.
template <typename T>
struct Type {
    std::string form;
    std::function<T(const Value&)> read;
    std::function<std::string(const T&)> show;  ///< Empty for a value that is not set
    bool takes_list = false;
};

struct Key {
    std::string_view name;
    std::string_view meaning;
    std::string form;
    bool takes_list = false;
    bool required = false;
    std::function<void(const Value&)> read;
    std::function<std::string()> show = [] { return std::string(); };
};

struct Section;

struct Table {
    std::vector<Key> keys;
    std::vector<Section> sections;
    /// Runs after the keys and sections are read, for what concerns several of them.
    std::function<void(const Value&)> finish;

    template <typename T>
    Key& key(std::string_view name, T& target, const Type<T>& type, std::string_view meaning) {
        Key& added = action(name, type, meaning, [&target](T value) { target = std::move(value); });
        added.show = [&target, show = type.show] { return show(target); };
        return added;
    }

    template <typename T>
    Key& key(std::string_view name, std::optional<T>& target, const Type<T>& type, std::string_view meaning) {
        Key& added = action(name, type, meaning, [&target](T value) { target = std::move(value); });
        added.show = [&target, show = type.show] { return target ? show(*target) : std::string(); };
        return added;
    }

    template <typename T>
    void required(std::string_view name, T& target, const Type<T>& type, std::string_view meaning) {
        key(name, target, type, meaning).required = true;
    }

    /// A key that is not simply stored in one member.
    template <typename T>
    Key& action(std::string_view name, const Type<T>& type, std::string_view meaning,
                std::type_identity_t<std::function<void(T)>> use) {
        return keys.emplace_back(
            Key{.name = name,
                .meaning = meaning,
                .form = type.form,
                .takes_list = type.takes_list,
                .read = [use, read = type.read](const Value& value) { use(read(value)); }});
    }

    /// [name]
    Section& section(std::string_view name, Table table, std::string_view meaning);
    /// [name], which makes `target` if it is there.
    template <typename T>
    Section& section(std::string_view name, std::optional<T>& target, Table (*bind)(T&),
                     std::string_view meaning);
    /// [[name]]
    template <typename T>
    Section& section(std::string_view name, std::vector<T>& target, Table (*bind)(T&),
                     std::string_view meaning);
};

struct Section {
    std::string_view name;
    std::string_view meaning;
    bool repeated = false;
    bool required = false;
    /// For a plain section, the table itself. For the others, one bound to `defaults`.
    Table example;
    std::shared_ptr<void> defaults;
    std::function<Table()> add;
    std::function<std::vector<Table>()> present;
};

template <typename T>
Section& Table::section(std::string_view name, std::optional<T>& target, Table (*bind)(T&),
                        std::string_view meaning) {
    const auto defaults = std::make_shared<T>();
    Section& added = section(name, bind(*defaults), meaning);
    added.defaults = defaults;
    added.add = [&target, bind] { return bind(target.emplace()); };
    added.present = [&target, bind] { return target ? std::vector{bind(*target)} : std::vector<Table>(); };
    return added;
}

template <typename T>
Section& Table::section(std::string_view name, std::vector<T>& target, Table (*bind)(T&),
                        std::string_view meaning) {
    const auto defaults = std::make_shared<T>();
    Section& added = section(name, bind(*defaults), meaning);
    added.repeated = true;
    added.defaults = defaults;
    added.add = [&target, bind] { return bind(target.emplace_back()); };
    added.present = [&target, bind] {
        std::vector<Table> tables;
        tables.reserve(target.size());
        for (T& element : target) {
            tables.push_back(bind(element));
        }
        return tables;
    };
    return added;
}

/// Fills the settings that `table` is bound to. `whole` is searched for where a misplaced key belongs.
void read_table(const Value& value, const Table& table, const Table& whole);
void drop_unknown_keys(Value& value, const Table& table);
/// The keys whose values differ between two bindings of one schema.
[[nodiscard]] std::vector<std::string> differing_keys(const Table& a, const Table& b);
/// Markdown, with a heading and a table for each section.
[[nodiscard]] std::string reference_of(const Table& whole);

}  // namespace hnbgw::config
