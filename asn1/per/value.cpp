#include "asn1/per/value.hpp"

#include <algorithm>
#include <memory>

namespace hnbgw::asn1::per {
namespace {

bool is_string(const Type& type) {
    return type.kind == Kind::bit_string || type.kind == Kind::octet_string;
}

}  // namespace

void Arena::grow(std::size_t size) {
    // Growing by half of what is spent keeps the blocks few without overshooting the budget by much.
    const std::size_t block = std::max({size, spent_ / 2, 2 * first_.size()});
    spent_ += block;
    if (spent_ > budget) {
        throw Malformed("the message is too complex");
    }
    next_ = blocks_.emplace_back(block).data();
    left_ = block;
}

Value& Arena::make(const Type& type) {
    auto* value = new (allocate(sizeof(Value))) Value{&type, this};
    value->reset();
    return *value;
}

void Value::allocate_children(std::size_t count) {
    children = {reinterpret_cast<Value*>(arena->allocate(count * sizeof(Value))), count};
    for (Value& child : children) {
        new (&child) Value{nullptr, arena};
    }
}

void Value::reset() {
    // Every node of every message comes through here, so each field is written once.
    const std::size_t count = type->kind == Kind::sequence ? type->members.size() : 0;
    number = 0;
    data = nullptr;
    present = true;
    children = {count != 0 ? reinterpret_cast<Value*>(arena->allocate(count * sizeof(Value))) : nullptr,
                count};
    for (std::size_t i = 0; i < count; ++i) {
        new (&children[i]) Value{type->members[i].type, arena};
    }
}

std::size_t Value::position_of(std::string_view name) const {
    for (std::size_t i = 0; i < type->members.size(); ++i) {
        if (type->members[i].name == name) {
            return i;
        }
    }
    throw std::logic_error(fmt::format("{} has no member {}", type->name, name));
}

Value& Value::put(std::size_t position) {
    Value& member = children[position];
    if (!member.present) {
        member.reset();
    }
    return member;
}

Value& Value::choose(std::size_t position) {
    if (position >= type->members.size()) {
        throw Malformed(fmt::format("{} has no alternative {}", type->name, position));
    }
    if (children.empty() || static_cast<std::size_t>(number) != position) {
        number = static_cast<std::int64_t>(position);
        children = {&arena->make(*type->members[position].type), 1};
    }
    return chosen();
}

Value& Value::insert(std::size_t position) {
    const std::span<Value> old = children;
    if (static_cast<std::size_t>(number) == old.size()) {
        allocate_children(std::max<std::size_t>(4, 2 * old.size()));
        number = static_cast<std::int64_t>(children.size());
        std::copy(old.begin(), old.end(), children.begin());
    }
    children = {children.data(), old.size() + 1};
    std::copy_backward(children.begin() + position, children.end() - 1, children.end());
    Value& element = children[position];
    element.type = type->members[0].type;
    element.reset();
    return element;
}

void Value::erase(std::size_t position) {
    std::copy(children.begin() + position + 1, children.end(), children.begin() + position);
    children = children.first(children.size() - 1);
}

void Value::set_octets(ByteView octets) {
    std::uint8_t* copy = arena->allocate(octets.size());
    std::copy(octets.begin(), octets.end(), copy);
    data = copy;
    number = static_cast<std::int64_t>(8 * octets.size());
}

void Value::set_bits(std::uint64_t bits, unsigned count) {
    if (count == 0 || count > 64 || (count < 64 && bits >> count != 0)) {
        throw Malformed(fmt::format("{} does not fit the {} bits of {}", bits, count, type->name));
    }
    std::uint8_t* octets = arena->allocate(sizeof bits);
    bits <<= 64 - count;
    for (unsigned i = 0; i < sizeof bits; ++i) {
        octets[i] = static_cast<std::uint8_t>(bits >> (56 - 8 * i));
    }
    data = octets;
    number = count;
}

std::int64_t Value::as_number() const {
    if (!is_string(*type)) {
        return number;
    }
    std::uint64_t bits = 0;
    for (const std::uint8_t octet : octets()) {
        bits = bits << 8U | octet;
    }
    return static_cast<std::int64_t>(bits >> (8 * octets().size() - number));
}

void Value::set_number(std::int64_t value) {
    if (is_string(*type)) {
        set_bits(value, type->kind == Kind::bit_string ? type->lower : 8 * type->lower);
    } else {
        number = value;
    }
}

void Value::close(const Value& content) {
    const ByteView encoding = content.encode();
    data = encoding.data();
    number = static_cast<std::int64_t>(8 * encoding.size());
}

}  // namespace hnbgw::asn1::per
