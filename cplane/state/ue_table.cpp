#include "cplane/state/ue_table.hpp"

#include <cstdlib>

namespace hnbgw {
namespace {

std::uint64_t name_at(const Cell& cell, ContextId context) {
    return cell.association.value * UeTable::context_count + context.value;
}

}  // namespace

ContextId UeTable::draw_context() {
    // Not all zeros or all ones, which cells tend to use for "none".
    return ContextId(1 + arc4random_uniform(0xfffffe));
}

Ue& UeTable::add(Cell& cell, const hnbap::UeIdentity& identity, UeState initial) {
    while (contains(next_context_) || made_up_.contains(name_at(cell, next_context_))) {
        next_context_ = draw_context();
    }
    const ContextId context = std::exchange(next_context_, draw_context());
    all().expect(next_context_);
    Ue& ue = add_as(context, context, cell, identity);
    ue.state = Current(initial);
    return ue;
}

Ue& UeTable::add_unregistered(Cell& cell, ContextId context) {
    ContextId key;
    while (key.value < context_count || contains(key)) {
        key = ContextId(arc4random());
    }
    return add_as(key, context, cell, {});
}

Ue& UeTable::add_as(ContextId key, ContextId context, Cell& cell, const hnbap::UeIdentity& identity) {
    Ue& ue = insert(key);
    ue.key = key;
    ue.context = context;
    ue.identity = identity;
    ue.unregistered = key != context;
    move(ue, cell);
    if (ue.unregistered) {
        made_up_.add(name_at(cell, context)) = key;
    } else if (const auto imsi = identity.imsi()) {
        set_imsi(ue, *imsi);
    } else if (identity.size > 0) {
        by_other_identity_.add(identity) = ue.id;
    }
    return ue;
}

void UeTable::remove(Ue& ue) {
    if (ue.unregistered) {
        made_up_.erase(name_at(cells_[ue.cell], ue.context));
    }
    leave_cell(ue);
    if (ue.imsi) {
        by_imsi_.erase(*ue.imsi, ue.id);
    }
    by_other_identity_.erase(ue.identity, ue.id);
    erase(ue.key, ue);
}

void UeTable::leave_cell(const Ue& ue) {
    if (Cell* cell = cells_.get(ue.cell)) {
        if (cell->maybe_idle == ue.id) {
            cell->maybe_idle = ue.links.next;
        }
        unlink(cell->ues, ue);
    }
}

void UeTable::move(Ue& ue, Cell& to) {
    leave_cell(ue);
    ue.cell = to.id;
    link(to.ues, ue);
    if (!to.maybe_idle) {
        to.maybe_idle = ue.id;
    }
}

void UeTable::set_imsi(Ue& ue, Imsi imsi) {
    if (ue.imsi) {
        by_imsi_.erase(*ue.imsi, ue.id);
    }
    ue.imsi = imsi;
    by_imsi_.add(imsi) = ue.id;
}

ContextId UeTable::key_named_by(const Cell& cell, ContextId context) const {
    const ContextId* key = made_up_.empty() ? nullptr : made_up_.find(name_at(cell, context));
    return key != nullptr ? *key : context;
}

Ue* UeTable::find_named_by(const Cell& cell, ContextId context) {
    Ue* ue = find(key_named_by(cell, context));
    if (ue != nullptr) {
        prefetch(&cells_[ue->cell]);
        prefetch(connections_.of(*ue, Domain::cs));
        prefetch(connections_.of(*ue, Domain::ps));
    }
    return ue;
}

Ue* UeTable::find(ContextId context, const Cell& cell) {
    Ue* ue = find_named_by(cell, context);
    return ue != nullptr && ue->cell == cell.id ? ue : nullptr;
}

std::vector<UeId> UeTable::find(const hnbap::UeIdentity& identity) const {
    const auto imsi = identity.imsi();
    return imsi ? find(*imsi) : by_other_identity_.find_all(identity);
}

Ue* UeTable::longest_idle(Cell& cell) {
    // A connection's end touches its UE, but a relocation's does not, so those UEs go round again.
    for (unsigned relocating = 0; cell.maybe_idle && relocating < 64;) {
        Ue& ue = (*this)[cell.maybe_idle];
        if (!ue.idle()) {
            cell.maybe_idle = ue.links.next;
        } else if (ue.relocation || ue.state != UeState::registered) {
            touch(ue);
            ++relocating;
        } else {
            return &ue;
        }
    }
    return nullptr;
}

Ue* UeTable::idle_at_crowded_cell(std::size_t least) {
    // Among UEs taken blindly, a cell turns up as often as it has them.
    constexpr unsigned samples = 32;
    Ue* found = nullptr;
    auto consider = [&](const Ue& sample) {
        Cell& cell = cells_[sample.cell];
        if (Ue* idle = cell.ues.size > least ? longest_idle(cell) : nullptr) {
            found = idle;
            least = cell.ues.size;
        }
    };
    for (unsigned taken = 0; taken < samples; ++taken) {
        all().visit_part(next_sample_++ % all().part_count(), all().part_count(), consider);
    }
    return found;
}

}  // namespace hnbgw
