#include "dplane/steering/rss.hpp"

#include <algorithm>
#include <bit>
#include <set>

#include "dplane/wire/gtpu.hpp"

namespace hnbgw::dplane {
namespace {

constexpr std::uint16_t no_queue = UINT16_MAX;

/// The addresses among which one peer's bearers can be spread: a subnet's, or all that have none.
std::vector<std::vector<IpAddress>> subnets_of(const RssPlan::Addresses& port) {
    std::vector<IpPrefix> firsts;
    std::vector<std::vector<IpAddress>> subnets;
    for (const IpPrefix& prefix : port) {
        const auto is_alike = [&](const IpPrefix& first) {
            const bool without_subnet = prefix.length == 8 * prefix.address.octets().size();
            return first.address.family() == prefix.address.family() && first.length == prefix.length &&
                   (without_subnet || first.contains(prefix.address));
        };
        const auto at = static_cast<std::size_t>(std::ranges::find_if(firsts, is_alike) - firsts.begin());
        if (at == firsts.size()) {
            firsts.push_back(prefix);
            subnets.emplace_back();
        }
        subnets[at].push_back(prefix.address);
    }
    return subnets;
}

unsigned emptiest(const std::vector<unsigned>& counts) {
    return std::ranges::min_element(counts) - counts.begin();
}

}  // namespace

bool RssShape::can_be_planned() const {
    constexpr unsigned key_for_ipv6 = 40;
    return key_size >= key_for_ipv6 && std::has_single_bit(table_size) &&
           std::min(table_size, 256U) >= 2 * queues;
}

RssPlan::RssPlan(const RssShape& shape, std::span<const Addresses> ports)
    : queues_(shape.queues),
      index_bits_(std::min(8, std::countr_zero(shape.table_size))),
      key_(shape.key_size),
      table_(shape.table_size, no_queue) {
    std::set<unsigned> address_sizes;
    for (const Addresses& port : ports) {
        for (const IpPrefix& prefix : port) {
            address_sizes.insert(8 * prefix.address.octets().size());
        }
    }
    // The input is both addresses, then both ports. A port's lowest bit only tells RTCP from RTP.
    for (const unsigned size : address_sizes) {
        add_window(2 * size - index_bits_);
        add_window(2 * size + 31 - index_bits_);
    }
    // Then the windows for IPv4 lie in an IPv6 packet's source address.
    has_both_families_ = address_sizes.size() > 1;
}

RssPlan RssPlan::by_address(const RssShape& shape, std::span<const Addresses> ports) {
    RssPlan plan(shape, ports);
    plan.spreads_addresses_ = !plan.has_both_families_;
    for (const Addresses& port : ports) {
        for (const std::vector<IpAddress>& subnet : subnets_of(port)) {
            plan.spreads_addresses_ &= plan.spread(subnet);
        }
    }
    for (unsigned index = 0; index < 1U << plan.index_bits_; ++index) {
        if (plan.table_[index] == no_queue) {
            std::vector<unsigned> entries(shape.queues);
            for (unsigned queue = 0; queue < shape.queues; ++queue) {
                entries[queue] = std::ranges::count(plan.table_, queue);
            }
            plan.assign(index, emptiest(entries));
        }
    }
    return plan;
}

RssPlan RssPlan::by_teid(const RssShape& shape, std::span<const Addresses> ports) {
    RssPlan plan(shape, ports);
    // A TEID's top bits are random, and those of a peer's address are the same across a network.
    plan.add_window(0);
    for (std::size_t index = 0; index < plan.table_.size(); ++index) {
        plan.table_[index] = index % (1U << plan.index_bits_) % shape.queues;
    }
    return plan;
}

void RssPlan::add_window(unsigned first_bit) {
    windows_.push_back(first_bit);
    const unsigned key_bit = first_bit + 31;
    key_[key_bit / 8] |= 0x80U >> key_bit % 8;
}

bool RssPlan::spread(const std::vector<IpAddress>& subnet) {
    std::vector<unsigned> addresses_of_queue(queues_);
    for (const IpAddress& local : subnet) {
        const unsigned index = index_of(local, local);
        if (table_[index] == no_queue) {
            assign(index, emptiest(addresses_of_queue));
        }
        ++addresses_of_queue[table_[index]];
    }
    return std::ranges::min(addresses_of_queue) > 0;
}

/// Fragments are hashed without ports, so the entry that GTP-U's port leads to must agree.
void RssPlan::assign(unsigned index, unsigned queue) {
    for (std::size_t copy = 0; copy < table_.size(); copy += 1U << index_bits_) {
        table_[copy + index] = table_[copy + (index ^ index_of(gtpu::port))] = queue;
    }
}

unsigned RssPlan::index_of(const IpAddress& peer, const IpAddress& local) const {
    const std::size_t size = local.octets().size();
    unsigned index = 0;
    for (const unsigned window : windows_) {
        for (unsigned step = 0, at = window; step < index_bits_ && at < 16 * size; ++step, ++at) {
            const std::uint8_t octet = (at < 8 * size ? peer : local).octets()[at / 8 % size];
            index ^= (octet >> (7 - at % 8) & 1U) << step;
        }
    }
    return index;
}

unsigned RssPlan::index_of(std::uint16_t local_port) const {
    unsigned index = 0;
    for (unsigned step = 0; step < index_bits_; ++step) {
        index |= (local_port >> (index_bits_ - step) & 1U) << step;
    }
    return index;
}

bool RssPlan::is_even() const {
    for (unsigned queue = 0; queue < queues_; ++queue) {
        const auto parts = static_cast<std::size_t>(10 * queues_ * std::ranges::count(table_, queue));
        if (parts < 9 * table_.size() || parts > 11 * table_.size()) {
            return false;
        }
    }
    return true;
}

}  // namespace hnbgw::dplane
