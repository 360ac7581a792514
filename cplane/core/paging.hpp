#pragma once

#include "cplane/procedure/procedure.hpp"
#include "cplane/registration/nas.hpp"

namespace hnbgw {

struct Pager {
    std::optional<std::uint32_t> node;  ///< In the domain's pool
    std::optional<Imsi> imsi;
};

/// A paging that only the UE's last cell has had so far.
struct HeldPaging {
    RecordId<HeldPaging> id;
    ranap::Paging paging;
    Bytes pdu;
    TimePoint deadline = never;

    [[nodiscard]] TimerId timer() const {
        return TimerId::in_domain(TimerId::Kind::held_paging, paging.domain, id.number);
    }
};

/// One domain's recent pagings.
struct PagingMemory {
    static constexpr std::size_t capacity = 100'000;
    static constexpr std::size_t longest_held = 512;  ///< In octets. A usual Paging has 50

    RecentMap<Imsi, Pager> by_imsi{capacity};
    RecentMap<std::uint32_t, Pager> by_tmsi{capacity};
    SteadyMap<Imsi, HeldPaging> held;
};

struct Paging : Procedure {
    const CellTable& cells;
    const UeTable& ues;
    CorePools& pools;
    PerDomain<PagingMemory>& pagings;
    const RecentMap<Imsi, FullCellId>& last_cells;

    /// Passes `pdu` on, as it came, to the cells that the UE may be in.
    void on_paging(const CoreNode& node, const ranap::Paging& paging, ByteView pdu);
    /// The last cell has had its time, so the whole area is paged.
    void on_deadline(const HeldPaging& held);
    /// The UE has turned up, so it needs no more paging. Returns the node that paged it lately, if any.
    CoreNode* take_pager(Domain domain, const Ue& ue, const NasRouting& routing);

private:
    void page_cells(const std::vector<Cell*>& paged, const ranap::Paging& paging, ByteView pdu);
    void page_where_connected(const ranap::Paging& paging, ByteView pdu);
    bool page_last_cell_first(const ranap::Paging& paging, ByteView pdu);
    std::optional<std::uint32_t> node_awaiting_response(const CoreNode& sender, const ranap::Paging& paging);
    Cell* last_cell_of(Imsi imsi);
    bool drop_held(Domain domain, Imsi imsi);
};

}  // namespace hnbgw
