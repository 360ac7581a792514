#pragma once

#include <string>

#include "cplane/state/cell.hpp"

namespace hnbgw {

/// An association to the Iurh relay.
struct IurhLink {
    RecordId<IurhLink> id;
    Chain<IurhLink>::Links links;  ///< Among the unnamed ones of its address
    sctp::AssociationId association;
    IpAddress address;
    std::optional<asn1::GlobalCellId> cell;  ///< Known from the first message that names its sender
    std::string owner;  ///< That cell's HNB Identity, as others may have the same cell identity
    Throttle throttle;
    TimePoint deadline = never;  ///< For the next look at whether it is in use

    [[nodiscard]] TimerId timer() const { return {TimerId::Kind::iurh_link, id.number}; }
};

class IurhLinks : public RecordTable<sctp::AssociationId, IurhLink> {
public:
    IurhLink& add(sctp::AssociationId association, const IpAddress& address) {
        IurhLink& added = insert(association);
        added.association = added.throttle.association = association;
        added.address = address;
        link(unnamed_[address], added);
        return added;
    }
    /// The owner must have no other link.
    void name(IurhLink& own, const asn1::GlobalCellId& cell, std::string owner) {
        leave_index(own);
        own.cell = cell;
        own.owner = std::move(owner);
        named_.add(own.owner) = changed(own).id;
    }
    void remove(IurhLink& own) {
        leave_index(own);
        erase(own.association, own);
    }

    [[nodiscard]] IurhLink* of(std::string_view owner) { return get(named_.value_or_empty(owner)); }
    /// Those that have not named their cell.
    [[nodiscard]] Chain<IurhLink> unnamed_at(const IpAddress& address) const {
        return unnamed_.value_or_empty(address);
    }

private:
    void leave_index(const IurhLink& own) {
        if (own.cell) {
            return named_.erase(own.owner);
        }
        unlink(unnamed_[own.address], own);
        if (unnamed_at(own.address).size == 0) {
            unnamed_.erase(own.address);
        }
    }

    SteadyMap<IpAddress, Chain<IurhLink>> unnamed_;
    SteadyMap<std::string_view, Id> named_;
};

}  // namespace hnbgw
