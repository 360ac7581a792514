#include "cplane/state/ue_table.hpp"

#include <cstdlib>

namespace hnbgw {
namespace {

constexpr std::uint32_t context_count = 1U << 24U;

std::uint64_t name_at(const Cell& cell, ContextId context) {
    return cell.association.value * context_count + context.value;
}

void pass_over_candidate(Cell& cell) {
    const auto next = std::next(cell.ues.iterator_to(*cell.maybe_idle));
    cell.maybe_idle = next != cell.ues.end() ? &*next : nullptr;
}

void leave_cell(Ue& ue) {
    if (ue.cell != nullptr) {
        if (ue.cell->maybe_idle == &ue) {
            pass_over_candidate(*ue.cell);
        }
        ue.unlink();
        --ue.cell->ue_count;
    }
}

}  // namespace

ContextId UeTable::draw_context() {
    // Not all zeros or all ones, which cells tend to use for "none".
    return ContextId(1 + arc4random_uniform(0xfffffe));
}

Ue& UeTable::add(Cell& cell, const hnbap::UeIdentity& identity) {
    while (ues_.contains(next_context_) || made_up_.contains(name_at(cell, next_context_))) {
        next_context_ = draw_context();
    }
    const ContextId context = std::exchange(next_context_, draw_context());
    ues_.expect(next_context_);

    Ue& ue = ues_.add(context);
    ue.context = context;
    ue.identity = identity;
    move(ue, cell);
    if (const auto imsi = identity.imsi()) {
        set_imsi(ue, *imsi);
    } else if (identity.size > 0) {
        by_other_identity_.add(identity) = &ue;
    }
    return ue;
}

Ue& UeTable::add_unregistered(Cell& cell, ContextId context) {
    ContextId key;
    while (key.value < context_count || ues_.contains(key)) {
        key = ContextId(arc4random());
    }
    made_up_.add(name_at(cell, context)) = key;
    Ue& ue = ues_.add(key);
    ue.context = context;
    ue.unregistered = true;
    move(ue, cell);
    return ue;
}

void UeTable::remove(Ue& ue) {
    const ContextId key = key_of(ue);
    if (ue.unregistered) {
        made_up_.erase(name_at(*ue.cell, ue.context));
    }
    leave_cell(ue);
    if (ue.imsi) {
        by_imsi_.erase(*ue.imsi, &ue);
    }
    by_other_identity_.erase(ue.identity, &ue);
    ues_.erase(key);
}

void UeTable::move(Ue& ue, Cell& to) {
    leave_cell(ue);
    ue.cell = &to;
    to.ues.push_back(ue);
    ++to.ue_count;
    if (to.maybe_idle == nullptr) {
        to.maybe_idle = &ue;
    }
}

void UeTable::touch(Ue& ue) {
    move(ue, *ue.cell);
}

void UeTable::set_imsi(Ue& ue, Imsi imsi) {
    if (ue.imsi) {
        by_imsi_.erase(*ue.imsi, &ue);
    }
    ue.imsi = imsi;
    by_imsi_.add(imsi) = &ue;
}

ContextId UeTable::key_of(const Ue& ue) const {
    return ue.unregistered ? *made_up_.find(name_at(*ue.cell, ue.context)) : ue.context;
}

Ue* UeTable::find(ContextId key) {
    Ue* ue = ues_.find(key);
    if (ue != nullptr) {
        prefetch(ue->cell);
        ue->for_each_connection([](const Connection& connection) { prefetch(&connection); });
    }
    return ue;
}

ContextId UeTable::key_named_by(const Cell& cell, ContextId context) const {
    const ContextId* key = made_up_.empty() ? nullptr : made_up_.find(name_at(cell, context));
    return key != nullptr ? *key : context;
}

Ue* UeTable::find_named_by(const Cell& cell, ContextId context) {
    return find(key_named_by(cell, context));
}

Ue* UeTable::find(ContextId context, const Cell& cell) {
    Ue* ue = find_named_by(cell, context);
    return ue != nullptr && ue->cell == &cell ? ue : nullptr;
}

std::vector<Ue*> UeTable::find(Imsi imsi) const {
    return by_imsi_.find_all(imsi);
}

std::vector<Ue*> UeTable::find(const hnbap::UeIdentity& identity) const {
    const auto imsi = identity.imsi();
    return imsi ? find(*imsi) : by_other_identity_.find_all(identity);
}

Ue* UeTable::longest_idle(Cell& cell) {
    // A connection's end touches its UE, but a relocation's does not, so those UEs go round again.
    for (unsigned relocating = 0; cell.maybe_idle != nullptr && relocating < 64;) {
        Ue& ue = *cell.maybe_idle;
        if (!ue.idle()) {
            pass_over_candidate(cell);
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
        if (Ue* idle = sample.cell->ue_count > least ? longest_idle(*sample.cell) : nullptr) {
            found = idle;
            least = sample.cell->ue_count;
        }
    };
    for (unsigned taken = 0; taken < samples; ++taken) {
        ues_.visit_part(next_sample_++ % ues_.part_count(), ues_.part_count(), consider);
    }
    return found;
}

}  // namespace hnbgw
