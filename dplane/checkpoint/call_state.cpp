#include "dplane/checkpoint/call_state.hpp"

#include "dplane/checkpoint/fields.hpp"

namespace hnbgw::dplane {

using checkpoint::up_to;

namespace iuup {

template <typename Archive>
void fields(Archive& archive, Format& format) {
    archive(up_to(format.rfci, max_rfcis - 1), up_to(format.subflows, max_subflows));
    for (unsigned subflow = 0; subflow < format.subflows; ++subflow) {
        archive(format.bits[subflow]);
    }
}

}  // namespace iuup

namespace {

constexpr std::uint8_t highest_iuup_version = 16;

template <typename Archive>
void iuup_mode(Archive& archive, iuup::PduType& data_type, std::uint8_t& version) {
    archive(up_to(data_type, iuup::PduType::data_without_crc), up_to(version, highest_iuup_version));
    if constexpr (Archive::reads) {
        archive.require(version != 0);
    }
}

/// Zero is no key, and may come more than once.
template <typename Items>
bool have_distinct_keys(const Items& items, auto key) {
    return std::ranges::all_of(items, [&](const auto& item) {
        const unsigned own = std::invoke(key, item);
        return own == 0 || std::ranges::count(items, own, key) == 1;
    });
}

}  // namespace

template <typename Archive>
void fields(Archive& archive, RtpStream& stream) {
    archive(stream.ssrc_in, stream.ssrc_out, stream.timestamp_shift, stream.last_timestamp,
            stream.sequence_shift, stream.last_sequence, stream.last_arrival, stream.payload_type);
    const unsigned bits = bit_field<unsigned>(
        archive,
        stream.last_frame | stream.numbers_count_time << 4U | stream.started << 5U | stream.rewritten << 6U,
        0x7f);
    if constexpr (Archive::reads) {
        stream.last_frame = bits & 0x0fU;
        stream.numbers_count_time = (bits & 0x10U) != 0;
        stream.started = (bits & 0x20U) != 0;
        stream.rewritten = (bits & 0x40U) != 0;
    }
}

void fields(auto& archive, LegState& leg) {
    archive(leg.serial, leg.rtp_port, leg.rtcp_port, leg.downlink_shift, leg.answered_by_gateway);
}

void fields(auto& archive, EarlyPeer& early) {
    archive(early.leg);
    if (early.leg != 0) {
        archive(early.address, early.port, early.path.mac.octets, early.is_move);
    }
}

template <typename Archive>
void fields(Archive& archive, ProxyInitialisation& proxy) {
    const auto unanswered = bit_field<std::uint8_t>(archive, proxy.unanswered, 3);
    const auto has_answered = bit_field<bool>(archive, proxy.has_answered, true);
    const auto repeats_left =
        bit_field<std::uint8_t>(archive, proxy.repeats_left, ProxyInitialisation::most_repeats);
    archive(proxy.last_repeat);
    if constexpr (Archive::reads) {
        proxy = {unanswered, has_answered, repeats_left, proxy.last_repeat};
    }
}

void fields(auto& archive, CoreProtocol::Requester& requester) {
    archive(requester.leg, up_to(requester.number, iuup::control_numbers - 1), requester.is_gateway);
}

void fields(auto& archive, CoreProtocol& protocol) {
    archive(protocol.chain, protocol.initialiser, protocol.initialised, protocol.acknowledged);
    iuup_mode(archive, protocol.data_type, protocol.version);
    archive(up_to(protocol.last_request, iuup::control_numbers - 1), protocol.request_shift,
            protocol.request_mapping, protocol.requesters, protocol.bicast_requests,
            protocol.answered_requests, protocol.proxy, protocol.rated_mapping, protocol.is_rate_limited,
            up_to(protocol.mappings_in_use, std::tuple_size_v<IuupMappings>));
}

template <typename Archive>
void fields(Archive& archive, IuupMapping& mapping) {
    archive(mapping.id, mapping.ready, mapping.is_end_to_end, mapping.is_identity);
    iuup_mode(archive, mapping.data_type, mapping.version);
    archive(mapping.control_shift, mapping.chain, mapping.rfcis);
    for (const Side side : both_sides) {
        if constexpr (Archive::reads) {
            mapping.from[side].fill(IuupMapping::unmapped);
        }
        for (std::uint64_t left = mapping.rfcis[side]; left != 0; left &= left - 1) {
            std::uint8_t& counterpart = mapping.from[side][std::countr_zero(left)];
            archive(counterpart);
            if constexpr (Archive::reads) {
                archive.require(counterpart < iuup::max_rfcis || counterpart == IuupMapping::unmapped);
            }
        }
    }
}

namespace {

void call_state_fields(auto& archive, const FlowTable& table, const FlowRecord& record,
                       iuup::Formats& formats) {
    Call& call = table.call(record);
    archive(table.voice_entry(call.ports.cell).stream, table.voice_entry(call.ports.core).stream,
            call.splicer, call.legs, call.early, call.protocol);
    for (unsigned index = 0; index < call.protocol.mappings_in_use; ++index) {
        archive(table.mappings(record)[index]);
    }
    formats.resize(bit_field<std::size_t>(archive, formats.size(), iuup::max_rfcis));
    for (iuup::Format& format : formats) {
        archive(format);
    }
}

}  // namespace

void save_call_state(const FlowTable& table, const FlowRecord& record, checkpoint::Writer& writer) {
    iuup::Formats formats = table.formats().read(record.slot);
    call_state_fields(writer.clear(), table, record, formats);
    table.snapshots().write(record.slot, writer.record());
}

bool load_call_state(const FlowTable& table, const FlowRecord& record, ByteView saved,
                     const LocalAddress& facing_cell) {
    iuup::Formats formats;
    checkpoint::Reader reader(saved);
    call_state_fields(reader, table, record, formats);
    table.formats().write(record.slot, formats);
    Call& call = table.call(record);
    call.early.path.port = facing_cell.port;

    // What workers take for granted.
    const std::span mappings(table.mappings(record).data(), call.protocol.mappings_in_use);
    return reader.done() && have_distinct_keys(call.legs, &LegState::serial) &&
           have_distinct_keys(mappings, &IuupMapping::id) &&
           have_distinct_keys(formats, [](const iuup::Format& format) { return format.rfci + 1U; }) &&
           !(call.protocol.initialised && formats.empty()) &&
           (call.early.leg == 0 || call.early.address.is_v4() == facing_cell.address.is_v4());
}

void catch_up(RtpStream& stream, const RtpStream& latest, Side from) {
    // The downlink's shift is only the fast path's copy of the serving cell's.
    const bool is_same = stream.started && latest.started && stream.ssrc_in == latest.ssrc_in &&
                         stream.ssrc_out == latest.ssrc_out && stream.rewritten == latest.rewritten &&
                         stream.timestamp_shift == latest.timestamp_shift &&
                         (from == Side::core || stream.sequence_shift == latest.sequence_shift);
    stream = is_same ? latest : stream;
}

}  // namespace hnbgw::dplane
