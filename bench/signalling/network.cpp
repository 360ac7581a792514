#include "bench/signalling/network.hpp"

#include <algorithm>

#include "bench/load/roaming.hpp"

namespace hnbgw::bench {
namespace {

/// The first bearers' count up from 1, as hnbgw-load expects.
std::uint32_t teid_of(const Phone& phone, RabId id) {
    return phone.number + 1 + (id == data_rab ? 0 : 1U << (load::moves_in_teid_at - 1));
}

}  // namespace

class Network::Cell final : public peers::LockstepCell {
public:
    Cell(Network& network, std::uint32_t number) : network_(network), association_(network.cells_[number]) {}

    void send_pdu(std::uint32_t ppid, ByteView pdu) const override {
        network_.environment_.sctp.send(association_, ppid, 0, pdu);
    }

private:
    [[nodiscard]] peers::Message next_message() const override {
        std::deque<Arrival>& unread = network_.unread_;
        const auto find = [&] { return std::ranges::find(unread, association_, &Arrival::association); };
        await([&] { return find() != unread.end(); }, network_.let_gateway_work_, "a message to a cell");
        const auto found = find();
        peers::Message message = value_or_fault(peers::decode(found->ppid, found->pdu));
        network_.last_arrival_ = found->time;
        unread.erase(found);
        return message;
    }

    Network& network_;
    sctp::AssociationId association_;
};

class Network::Connection final : public peers::LockstepConnection {
public:
    Connection(Network& network, const Phone& phone) : network_(network), reference_(phone.connection) {}

    void send_pdu(ByteView pdu) const override { network_.sgsn_.sccp().send(reference_, pdu); }

private:
    [[nodiscard]] peers::Message next_message() const override {
        std::optional<peers::Message>& unread = network_.sgsn_.unread;
        await([&] { return unread.has_value(); }, network_.let_gateway_work_, "a message to the SGSN");
        return *std::exchange(unread, std::nullopt);
    }

    Network& network_;
    ss7::ConnectionRef reference_;
};

ranap::InitialUeMessage first_message(const Phone& phone) {
    const Bytes nas = peers::service_request(Domain::ps, 0xc0000000U | phone.number);
    return peers::numbered_cell(phone.cell).initial_ue_message(Domain::ps, IuSigConId(phone.number), nas);
}

Network::Network(const peers::Environment& environment, const Population& its_population,
                 std::function<void()> let_gateway_work)
    : SctpUser(environment, "a cell"),
      population(its_population),
      phones(population.ues),
      let_gateway_work_(std::move(let_gateway_work)),
      stp_(environment, {ip("127.0.0.1"), peers::m3ua_port}, {peers::msc, peers::sgsn}),
      cells_(population.cells) {}

void Network::await_reset() {
    await([this] { return sgsn_.gateway().has_value(); }, let_gateway_work_, "RANAP Reset");
}

void Network::add_cells(const std::function<void()>& before_each) {
    for (std::uint32_t cell = 0; cell < population.cells; ++cell) {
        before_each();
        cells_[cell] =
            value_or_fault(environment_.sctp.connect({{peers::address_after(ip("127.16.0.1"), cell)}},
                                                     {{ip("127.0.0.1")}, peers::iuh_port}, {}, *this));
        await([&] { return came_up_ > cell; }, let_gateway_work_, "an Iuh association");
        Cell(*this, cell).register_as(peers::numbered_cell(cell).registration());
    }
}

void Network::add_ues() {
    for (std::uint32_t number = 0; number < population.ues; ++number) {
        Phone& phone = phones[number] = {number, number % population.cells};
        register_ue(phone);
        Cell(*this, phone.cell).send(peers::rua_connect(phone.context, first_message(phone)));
        Connection(*this, phone).next<ranap::InitialUeMessage>();
        phone.connection = sgsn_.latest;
        set_up_bearer(phone, data_rab);
    }
}

void Network::register_ue(Phone& phone) {
    phone.context = Cell(*this, phone.cell).register_ue(peers::imsi(phone.number));
}

void Network::deregister_ue(const Phone& phone) {
    Cell(*this, phone.cell).send(hnbap::UeDeRegister{phone.context, hnbap::Cause::normal});
}

void Network::set_up_bearer(Phone& phone, RabId id) {
    const auto uplink = asn1::TransportInfo::of({population.core_bearer_end, teid_of(phone, id)}, Domain::ps);
    const Cell cell(*this, phone.cell);
    phone.gateway =
        cell.set_up_rab(phone.context, Domain::ps, Connection(*this, phone),
                        peers::rab_setup(Domain::ps, id, uplink), cell_end(phone, id, phone.cell));
}

void Network::release_bearer(const Phone& phone, RabId id) {
    const Cell cell(*this, phone.cell);
    const Connection core(*this, phone);
    core.send(ranap::RabAssignmentRequest{.release = {{id, ranap::Cause::normal_release}}});
    cell.next<ranap::RabAssignmentRequest>();
    cell.send(phone.context, Domain::ps, ranap::RabAssignmentResponse{.released = {{id}}});
    require(core.next<ranap::RabAssignmentResponse>().released.size() == 1, "a bearer was not released");
}

void Network::page(const Phone& phone) {
    const auto paging = peers::paging(peers::imsi(phone.number), peers::numbered_cell(phone.cell));
    sgsn_.sccp().send_unitdata(peers::gateway_point_code, ranap::encode(paging));
    const std::uint32_t first = phone.cell - phone.cell % peers::cells_in_an_area;
    for (auto cell = first; cell < std::min(first + peers::cells_in_an_area, population.cells); ++cell) {
        Cell(*this, cell).next<rua::ConnectionlessTransfer>();
    }
}

std::vector<Network::Move> Network::draw_moves(std::size_t count) {
    std::vector<Move> moves;
    while (moves.size() < count) {
        if (Phone& phone = phones[random_() % phones.size()];
            std::ranges::count(moves, &phone, &Move::phone) == 0) {
            moves.push_back({&phone, draw_other_cell(phone)});
        }
    }
    return moves;
}

Bytes Network::tnl_update_for(const Move& move) const {
    const Phone& phone = *move.phone;
    return hnbap::encode(peers::tnl_update(phone.context, std::array{Domain::ps},
                                           {.ps = cell_end(phone, data_rab, phone.cell)},
                                           {.ps = cell_end(phone, data_rab, move.target)}));
}

Duration Network::prepare(Moves moves) {
    TimePoint asked = last_arrival_;
    for (const Move& move : moves) {
        const Bytes request = tnl_update_for(move);
        asked = Clock::now();
        Cell(*this, move.target).send_pdu(sctp::ppid::hnbap, request);
    }
    for (const auto& [phone, target] : moves) {
        Cell(*this, target).next<hnbap::TnlUpdateResponse>();
    }
    return last_arrival_ - asked;
}

void Network::complete(Moves moves) {
    for (const auto& [phone, target] : moves) {
        Cell(*this, target).send(hnbap::RelocationComplete{phone->context});
    }
    for (const auto& [phone, target] : moves) {
        const Cell source(*this, std::exchange(phone->cell, target));
        ++phone->moves;
        source.next<rua::Disconnect>();
        source.next<hnbap::UeDeRegister>();
    }
}

Duration Network::hand_over(const Move& move) {
    const Duration took = prepare({&move, 1});
    complete({&move, 1});
    return took;
}

asn1::TransportInfo Network::cell_end(const Phone& phone, RabId id, std::uint32_t cell) const {
    BearerEndpoint end{peers::address_after(population.first_cell_bearer_end, cell), teid_of(phone, id)};
    if (population.other_cell_bearer_end) {
        const std::uint32_t moves = phone.moves + (cell == phone.cell ? 0 : 1);
        end.address = moves % 2 == 0 ? population.first_cell_bearer_end : *population.other_cell_bearer_end;
        end.association += moves << load::moves_in_teid_at;
    }
    return asn1::TransportInfo::of(end, Domain::ps);
}

}  // namespace hnbgw::bench
