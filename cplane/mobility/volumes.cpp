#include "cplane/mobility/volumes.hpp"

#include <algorithm>
#include <limits>

#include "cplane/procedure/ranap_input.hpp"

namespace hnbgw {
namespace {

using Volumes = std::vector<ranap::DataVolume>;

UnsentVolumes* account_of(const Connection& connection) {
    return connection.kept && !connection.kept->volumes.empty() ? &connection.kept->volumes : nullptr;
}

/// By their references. RANAP has room for two, so a third joins the second.
void add_up(Volumes& sums, const Volumes& more) {
    for (const ranap::DataVolume& volume : more) {
        const auto sum = std::ranges::find(sums, volume.reference, &ranap::DataVolume::reference);
        if (sum == sums.end() && sums.size() < ranap::max_volumes) {
            sums.push_back(volume);
            continue;
        }
        std::uint32_t& octets = (sum != sums.end() ? *sum : sums.back()).octets;
        octets += std::min(volume.octets, std::numeric_limits<std::uint32_t>::max() - octets);
    }
}

bool is_owed(const UnsentVolumes& account, RabId id) {
    const auto entry = account.find(id);
    return entry != account.end() && !entry->second.empty();
}

/// Returns whether any of `rabs` has changed.
bool pay_out(UnsentVolumes& account, std::vector<ranap::RabItem>& rabs) {
    bool changed = false;
    for (ranap::RabItem& rab : rabs) {
        if (is_owed(account, rab.id)) {
            add_up(rab.volumes, std::exchange(account[rab.id], {}));
            changed = true;
        }
    }
    return changed;
}

}  // namespace

bool open_volume_account(Connection& connection) {
    for (const Bearer& bearer : connection.bearers) {
        connection.keep().volumes.try_emplace(bearer.id);
    }
    return !connection.bearers.empty();
}

void collect_volumes(const Connection& connection, ByteView pdu) {
    UnsentVolumes* account = account_of(connection);
    if (const auto complete = decode_as<ranap::IuReleaseComplete>(pdu); complete && account != nullptr) {
        for (const ranap::RabItem& rab : complete->reported) {
            if (const auto entry = account->find(rab.id); entry != account->end()) {
                add_up(entry->second, rab.volumes);
            }
        }
    }
}

void forget_volumes(Connection& connection, const ranap::RabAssignmentRequest& request) {
    if (UnsentVolumes* account = account_of(connection)) {
        for (const ranap::RabSetup& rab : request.setup) {
            if (connection.find_bearer(rab.id) == nullptr) {
                account->erase(rab.id);
            }
        }
    }
}

void add_volumes(const Connection& connection, ranap::RabAssignmentResponse& response) {
    UnsentVolumes* account = account_of(connection);
    if (account == nullptr) {
        return;
    }
    // A cell that never took the RAB knows nothing of it, but only a released RAB has room for a volume.
    std::erase_if(response.release_failed, [&](const ranap::RabCause& rab) {
        const bool is_gone = rab.cause == ranap::Cause::invalid_rab_id && is_owed(*account, rab.id) &&
                             response.released.size() < max_rabs;
        if (is_gone) {
            response.released.push_back({rab.id});
        }
        return is_gone;
    });
    pay_out(*account, response.released);
}

std::optional<ranap::Message> with_volumes(const Connection& connection, ByteView pdu) {
    UnsentVolumes* account = account_of(connection);
    if (account == nullptr) {
        return std::nullopt;
    }
    auto message = ranap::decode(pdu);
    bool changed = false;
    if (auto* report = message ? std::get_if<ranap::DataVolumeReport>(&*message) : nullptr) {
        changed = pay_out(*account, report->reported);
    } else if (auto* complete = message ? std::get_if<ranap::IuReleaseComplete>(&*message) : nullptr) {
        changed = pay_out(*account, complete->reported);
        for (const Bearer& bearer : connection.bearers) {
            if (is_owed(*account, bearer.id) && complete->reported.size() < max_rabs) {
                complete->reported.push_back({bearer.id, std::exchange((*account)[bearer.id], {})});
                changed = true;
            }
        }
    }
    return changed ? std::optional(std::move(*message)) : std::nullopt;
}

}  // namespace hnbgw
