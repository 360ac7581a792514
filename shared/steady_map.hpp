#pragma once

#include <bit>
#include <cstdint>
#include <functional>
#include <iterator>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "shared/keyed_hash.hpp"
#include "shared/object_pool.hpp"
#include "shared/prefetch.hpp"

namespace hnbgw {

/// A hash map that never stops to rehash, which would hold up signalling for tens of milliseconds at a
/// million entries. It grows by linear hashing: an insertion splits at most one bucket. Entries never move,
/// and their order differs from map to map.
template <typename Key, typename Value>
class SteadyMap {
    struct Node;

public:
    using Entry = std::pair<const Key, Value>;

    /// Good until the next insertion, or until its own entry is erased.
    class Iterator {
    public:
        using iterator_category = std::input_iterator_tag;
        using value_type = Entry;
        using difference_type = std::ptrdiff_t;
        using pointer = const Entry*;
        using reference = const Entry&;

        const Entry& operator*() const { return node_->entry; }
        const Entry* operator->() const { return &node_->entry; }
        Iterator& operator++() {
            return *this = node_->next ? Iterator(map_, bucket_, node_->next) : map_->first_from(bucket_ + 1);
        }
        bool operator==(const Iterator& other) const { return node_ == other.node_; }

    private:
        friend SteadyMap;
        Iterator(const SteadyMap* map, std::size_t bucket, const Node* node)
            : map_(map), bucket_(bucket), node_(node) {}

        const SteadyMap* map_;
        std::size_t bucket_;
        const Node* node_;
    };

    SteadyMap() { add_bucket(); }
    SteadyMap(const SteadyMap&) = delete;
    SteadyMap& operator=(const SteadyMap&) = delete;
    ~SteadyMap() {
        for (std::size_t bucket = 0; bucket < bucket_count_; ++bucket) {
            while (first_of(bucket) != nullptr) {
                remove(first_of(bucket));
            }
        }
    }

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] bool empty() const { return size_ == 0; }
    /// Whether it has never held more, so that a further entry cannot reuse the memory of an old one.
    [[nodiscard]] bool at_peak() const { return size_ == bucket_count_; }

    /// Spares an empty map the splits on its way to `count` entries.
    void reserve(std::size_t count) {
        while (empty() && bucket_count_ < count) {
            add_bucket();
        }
    }

    /// Null if there is none.
    [[nodiscard]] Value* find(const Key& key) { return value_under(key); }
    [[nodiscard]] const Value* find(const Key& key) const { return value_under(key); }
    /// For pointers and identifiers: an empty one if there is none.
    [[nodiscard]] Value value_or_empty(const Key& key) const {
        const Value* found = find(key);
        return found != nullptr ? *found : Value();
    }
    [[nodiscard]] bool contains(const Key& key) const { return find(key) != nullptr; }
    /// Says that `key` will soon be looked for.
    void expect(const Key& key) const { prefetch(&first_of(bucket_of(key))); }
    /// Makes the entry if there is none.
    Value& operator[](const Key& key) {
        Value* found = find(key);
        return found != nullptr ? *found : add(key);
    }

    /// Makes an entry, even if the key has others.
    Value& add(const Key& key) {
        if (size_ == bucket_count_) {
            split_a_bucket();
        }
        Node*& first = first_of(bucket_of(key));
        const auto place = pool_.take();
        first = new (place.memory) Node{first, {std::piecewise_construct, std::tie(key), std::tuple()}};
        ++size_;
        if constexpr (numbered) {
            first->entry.second.id.number = place.number;
        }
        return first->entry.second;
    }

    /// A value that has an `id.number` is given one, and is found by it without hashing.
    [[nodiscard]] Value& at(std::uint32_t number) const {
        return static_cast<Node*>(pool_.at(number))->entry.second;
    }
    [[nodiscard]] std::vector<Value> find_all(const Key& key) const {
        std::vector<Value> values;
        for (const Node* node = first_of(bucket_of(key)); node != nullptr; node = node->next) {
            if (node->entry.first == key) {
                values.push_back(node->entry.second);
            }
        }
        return values;
    }

    /// One entry at most. The key may lie in that entry.
    void erase(const Key& key) {
        erase_first(key, [](const Value& /*any*/) { return true; });
    }
    void erase(const Key& key, const Value& value) {
        erase_first(key, [&value](const Value& other) { return other == value; });
    }

    /// Searches the buckets, so it is no way to take entries out one by one.
    [[nodiscard]] Iterator begin() const { return first_from(0); }
    [[nodiscard]] Iterator end() const { return {this, 0, nullptr}; }

    /// A number of parts, each of about one entry, which growth never moves an entry between.
    [[nodiscard]] std::size_t part_count() const { return std::bit_floor(bucket_count_); }
    /// Visits the values of one part. `parts` is any earlier `part_count`.
    template <typename Visitor>
    void visit_part(std::size_t part, std::size_t parts, Visitor& visit) const {
        for (std::size_t bucket = part; bucket < bucket_count_; bucket += parts) {
            for (const Node* node = first_of(bucket); node != nullptr; node = node->next) {
                visit(node->entry.second);
            }
        }
    }

private:
    static constexpr std::size_t segment_size = 8192;
    static constexpr bool numbered = requires(Value value) { value.id.number; };

    struct Node {
        Node* next;
        Entry entry;
    };

    /// A key of up to eight octets is its own hash. A longer one is equal to another if their octets are.
    [[nodiscard]] static std::uint64_t hash_of(const Key& key) {
        if constexpr (std::is_convertible_v<Key, std::string_view>) {
            return keyed_hash(std::as_bytes(std::span(key)));
        } else if constexpr (sizeof(Key) > sizeof(std::uint64_t)) {
            static_assert(std::has_unique_object_representations_v<Key>);
            return keyed_hash(std::as_bytes(std::span(&key, 1)));
        } else {
            return std::hash<Key>()(key);
        }
    }

    /// Mixed with a secret, as peers choose many of the keys.
    [[nodiscard]] std::size_t bucket_of(const Key& key) const {
        const std::size_t half = part_count();
        const std::size_t bucket = scramble(hash_of(key) + secret_) & (2 * half - 1);
        return bucket < bucket_count_ ? bucket : bucket - half;
    }

    [[nodiscard]] Node*& first_of(std::size_t bucket) {
        return segments_[bucket / segment_size][bucket % segment_size];
    }
    [[nodiscard]] Node* const& first_of(std::size_t bucket) const {
        return segments_[bucket / segment_size][bucket % segment_size];
    }

    Node*& add_bucket() {
        if (bucket_count_++ % segment_size == 0) {
            segments_.emplace_back();
        }
        return segments_.back().emplace_back();
    }

    void split_a_bucket() {
        const std::size_t old_bucket = bucket_count_ - part_count();
        Node** new_tail = &add_bucket();
        Node** link = &first_of(old_bucket);
        while (*link != nullptr) {
            if (bucket_of((*link)->entry.first) == bucket_count_ - 1) {
                *new_tail = std::exchange(*link, (*link)->next);
                new_tail = &(*new_tail)->next;
            } else {
                link = &(*link)->next;
            }
        }
        *new_tail = nullptr;
    }

    [[nodiscard]] Value* value_under(const Key& key) const {
        for (Node* node = first_of(bucket_of(key)); node != nullptr; node = node->next) {
            prefetch(node);
            if (node->entry.first == key) {
                return &node->entry.second;
            }
        }
        return nullptr;
    }

    template <typename Predicate>
    void erase_first(const Key& key, Predicate matches) {
        for (Node** link = &first_of(bucket_of(key)); *link != nullptr; link = &(*link)->next) {
            if ((*link)->entry.first == key && matches((*link)->entry.second)) {
                remove(*link);
                return;
            }
        }
    }

    void remove(Node*& link) {
        --size_;
        Node* node = std::exchange(link, link->next);
        std::uint32_t number = 0;
        if constexpr (numbered) {
            number = node->entry.second.id.number;
        }
        node->~Node();
        pool_.give_back({node, number});
    }

    [[nodiscard]] Iterator first_from(std::size_t bucket) const {
        for (; bucket < bucket_count_; ++bucket) {
            if (first_of(bucket) != nullptr) {
                return {this, bucket, first_of(bucket)};
            }
        }
        return end();
    }

    ObjectPool<Node> pool_;
    std::vector<std::vector<Node*>> segments_;  ///< Of buckets, so that growing copies one segment at most
    std::size_t bucket_count_ = 0;
    std::size_t size_ = 0;
    std::uint64_t secret_ = random_secret();
};

}  // namespace hnbgw
