#pragma once

#include "dplane/flows/flow_table.hpp"
#include "dplane/wire/rtp.hpp"

namespace hnbgw::dplane {

/// Keeps up one Iu-UP instance towards the core while cells come and go. It decides and rewrites, and sends
/// nothing. Every frame that it is given has been verified. Made for each packet by the call's owner.
class Interworking {
public:
    Interworking(const FlowTable& table, const FlowRecord& record)
        : table_(table), record_(record), protocol_(table.call(record).protocol) {}

    /// Frames other than Initialisation may pass between this leg and the core.
    [[nodiscard]] bool is_initialised(const Leg& leg) const;
    /// Its data frames pass unchanged, but for their numbers.
    [[nodiscard]] bool has_core_formats(const Leg& leg) const;

    /// Why a data frame from one side cannot pass between this leg and the core, if it cannot.
    [[nodiscard]] std::optional<Drop> check_data(const Leg& leg, Side from, const iuup::Frame& frame) const;
    void translate_data(const Leg& leg, Side from, rtp::Packet& packet, std::uint8_t number) const;

    /// For Initialisation from a cell: the gateway's own answer, or nothing if the core is to have it.
    [[nodiscard]] std::optional<iuup::Answer> take_initialisation(const Leg& leg, const iuup::Frame& frame,
                                                                  const iuup::Initialisation& content);
    void take_initialisation_from_core(const iuup::Frame& frame, const iuup::Initialisation& content);

    /// For Initialisation that goes to the core: the gateway's answer too, if the cell has waited too long.
    [[nodiscard]] std::optional<iuup::Answer> answer_for_silent_core(const Leg& leg, const iuup::Frame& frame,
                                                                     const iuup::Initialisation& content);
    /// After that answer the gateway repeats Initialisation to the core in the cell's place.
    [[nodiscard]] bool owes_initialisation() const { return protocol_.proxy.repeats_left != 0; }
    [[nodiscard]] std::optional<iuup::Request> initialisation_due(ArrivalTime now);
    /// For the core, once a cell serves that lacks its highest rate, or has that again: TS 25.467 A.11.3.
    [[nodiscard]] std::optional<iuup::Request> rate_control_due();
    /// Until `rate_control_due` has looked at the serving cell's formats, the fast path must not be used.
    [[nodiscard]] bool owes_rate_check() const {
        return record_.serving.mapping != protocol_.rated_mapping && is_initialised(record_.serving);
    }
    /// An answer from the core that no cell is waiting for.
    [[nodiscard]] bool is_for_gateway(const iuup::Frame& frame) const;

    /// Makes a proper acknowledgement of a frame from the core that is only the cell's Initialisation sent
    /// back with the ACK bit set. Unlike the others it takes a frame that has not been verified.
    void repair_echoed_initialisation(rtp::Packet& packet) const;

    /// A request or answer from a cell. Returns false for an answer that the core has had from the other
    /// cell.
    [[nodiscard]] bool translate_uplink_control(const Leg& leg, rtp::Packet& packet);
    /// Once for each control frame from the core.
    void note_downlink_control(const iuup::Frame& frame, bool bicast);
    /// The leg that asked what the core answers, or zero if the frame is for all.
    [[nodiscard]] LegSerial requester(const iuup::Frame& frame) const;
    void translate_downlink_control(const Leg& leg, rtp::Packet& packet);

private:
    /// The serving cell has yet to answer a RAB Assignment.
    [[nodiscard]] bool awaits_response() const {
        return !record_.serving.signalled || record_.serving_may_move;
    }
    [[nodiscard]] IuupMapping* mapping(const Leg& leg) const;
    /// Null if the leg uses the core's own formats.
    [[nodiscard]] IuupMapping* active_mapping(const Leg& leg) const;
    [[nodiscard]] IuupMapping& make_mapping(const Leg& leg);

    [[nodiscard]] bool is_for_core(const Leg& leg, const iuup::Frame& frame,
                                   const iuup::Initialisation& content) const;
    void record_formats(const iuup::Frame& frame, const iuup::Initialisation& content);
    void use_core_formats(const Leg& leg);
    [[nodiscard]] iuup::Answer answer(const Leg& leg, const iuup::Frame& frame,
                                      const iuup::Initialisation& content);
    [[nodiscard]] iuup::Answer confirm_inherited(const Leg& leg, const iuup::Frame& frame,
                                                 const iuup::Initialisation& content) const;
    void note_answer(const iuup::Frame& frame);
    [[nodiscard]] std::uint8_t number_request(const Leg& leg, const iuup::Frame& frame);

    const FlowTable& table_;
    const FlowRecord& record_;
    CoreProtocol& protocol_;
};

}  // namespace hnbgw::dplane
