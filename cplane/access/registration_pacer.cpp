#include "cplane/access/registration_pacer.hpp"

#include "cplane/runtime/origin.hpp"

namespace hnbgw {
namespace {

constexpr Rate calm_cell{10s, 3};

bool has_spent(const TokenBucket* bucket, Rate rate, TimePoint now) {
    return bucket != nullptr && bucket->empty(rate, now);
}

}  // namespace

bool RegistrationPacer::admit(std::size_t cell, const IpAddress& address, std::uint32_t per_second,
                              TimePoint now) {
    const IpAddress origin = origin_of(address);
    const Rate quiet_origin = Rate::per_second(std::max(per_second / 16, 1U));
    Rate allowed = Rate::per_second(per_second);
    if (has_spent(by_cell_.find(cell, now), calm_cell, now)) {
        allowed.burst -= per_second / 2;
    } else if (has_spent(by_origin_.find(origin, now), quiet_origin, now)) {
        allowed.burst -= (per_second + 6) / 8;  // At least one, unless that is all
    }
    if (!all_.try_spend(allowed, now)) {
        return false;
    }
    // Neither runs into debt, so whoever stops is soon as good as the others.
    std::ignore = by_cell_.touch(cell, now, calm_cell.refill()).try_spend(calm_cell, now);
    std::ignore = by_origin_.touch(origin, now, quiet_origin.refill()).try_spend(quiet_origin, now);
    return true;
}

}  // namespace hnbgw
