#include "asn1/ranap.hpp"

#include "asn1/mapping/rab_items.hpp"
#include "asn1/mapping/ranap_forms.hpp"
#include "asn1/mapping/relaying.hpp"

namespace hnbgw::ranap {
namespace {

/// TS 25.413 9.3.3 and 9.3.4.
std::vector<asn1::mapping::MessageRow> ranap_messages() {
    using namespace asn1::mapping;
    using enum asn1::Criticality;
    using enum asn1::PduKind;
    using enum Presence;
    using Rows = RowsOf<Message>;
    // clang-format off
    return {
        Rows::message<Reset>(initiating, 9, reject, {
            ie<&Reset::cause>(4, ignore, defaulted),
            ie<&Reset::domain>(3, reject),
            ie<&Reset::rnc, PlainRnc>(86, ignore, optional),
            ie<&Reset::cn>(96, ignore, extension),
            ie<&Reset::rnc, ExtendedRnc>(171, reject, extension),
        }),
        Rows::message<ResetAcknowledge>(successful, 9, reject, {
            ie<&ResetAcknowledge::domain>(3, reject),
            ie<&ResetAcknowledge::rnc, PlainRnc>(86, ignore, optional),
            ie<&ResetAcknowledge::cn>(96, ignore, extension),
            ie<&ResetAcknowledge::rnc, ExtendedRnc>(171, reject, extension),
        }),
        Rows::message<ResetResource>(initiating, 27, reject, {
            ie<&ResetResource::domain>(3, reject),
            ie<&ResetResource::cause>(4, ignore, defaulted),
            ie<&ResetResource::connections, Items<78, reject>>(77, ignore),
            ie<&ResetResource::rnc, PlainRnc>(86, ignore, optional),
            ie<&ResetResource::cn>(96, ignore, extension),
            ie<&ResetResource::rnc, ExtendedRnc>(171, reject, extension),
        }),
        Rows::message<ResetResourceAcknowledge>(successful, 27, reject, {
            ie<&ResetResourceAcknowledge::domain>(3, reject),
            ie<&ResetResourceAcknowledge::connections, Items<78, reject>>(77, ignore),
            ie<&ResetResourceAcknowledge::rnc, PlainRnc>(86, ignore, optional),
            ie<&ResetResourceAcknowledge::cn>(96, ignore, extension),
            ie<&ResetResourceAcknowledge::rnc, ExtendedRnc>(171, reject, extension),
        }),
        Rows::message<Overload>(initiating, 21, ignore, {
            ie<&Overload::steps>(18, ignore, optional),
            ie<&Overload::rnc, PlainRnc>(86, ignore, optional),
            ie<&Overload::domain>(3, ignore, extension),
            ie<&Overload::cn>(96, ignore, extension),
            ie<&Overload::rnc, ExtendedRnc>(171, reject, extension),
            ie<&Overload::priority_classes>(245, ignore, extension),
        }),
        Rows::message<ErrorIndication>(initiating, 22, ignore, {
            ie<&ErrorIndication::cause>(4, ignore, optional),
            ie<&ErrorIndication::diagnostics>(9, ignore, advisory),
            ie<&ErrorIndication::domain>(3, ignore, optional),
            ie<&ErrorIndication::rnc, PlainRnc>(86, ignore, optional),
            ie<&ErrorIndication::cn>(96, ignore, extension),
            ie<&ErrorIndication::rnc, ExtendedRnc>(171, reject, extension),
        }),
        Rows::message<Paging>(initiating, 14, ignore, {
            ie<&Paging::domain>(3, ignore),
            ie<&Paging::imsi>(23, ignore, defaulted),
            ie<&Paging::temporary_id>(64, ignore, advisory),
            ie<&Paging::area>(21, ignore, advisory),
            ie<&Paging::cause>(22, ignore, advisory),
            ie<&Paging::cn>(96, ignore, extension),
            ie<&Paging::csg_ids>(229, ignore, extension),
        }),
        Rows::message<CommonId>(initiating, 15, ignore, {
            ie<&CommonId::imsi>(23, ignore, defaulted),
            ie<&CommonId::shared_areas, Unopened>(105, ignore, extension),
            ie<&CommonId::ue_behaviour, Unopened>(118, ignore, extension),
            ie<&CommonId::selected_plmn, Unopened>(127, ignore, extension),
            ie<&CommonId::membership>(234, ignore, extension),
        }),
        Rows::message<InitialUeMessage>(initiating, 19, ignore, {
            ie<&InitialUeMessage::domain>(3, ignore, advisory),
            ie<&InitialUeMessage::lai>(15, ignore, advisory),
            ie<&InitialUeMessage::rac>(55, ignore, advisory),
            ie<&InitialUeMessage::sai>(58, ignore, advisory),
            ie<&InitialUeMessage::nas>(16, ignore),
            ie<&InitialUeMessage::connection>(79, ignore, defaulted),
            ie<&InitialUeMessage::rnc, PlainRnc>(86, ignore, advisory),
            passed(108, extension),
            ie<&InitialUeMessage::selected_plmn>(127, ignore, extension),
            passed(23, extension), passed(130, extension), passed(166, extension),
            ie<&InitialUeMessage::rnc, ExtendedRnc>(171, reject, extension),
            ie<&InitialUeMessage::csg_id>(203, reject, extension),
            ie<&InitialUeMessage::hybrid_cell>(235, reject, extension),
        }),
        Rows::message<DirectTransfer>(initiating, 20, ignore, {
            ie<&DirectTransfer::nas>(16, ignore),
            ie<&DirectTransfer::lai>(15, ignore, optional),
            ie<&DirectTransfer::rac>(55, ignore, optional),
            ie<&DirectTransfer::sai>(58, ignore, optional),
            ie<&DirectTransfer::sapi>(59, ignore, optional),
        }),
        Rows::message<IuReleaseRequest>(initiating, 11, ignore, {
            ie<&IuReleaseRequest::cause>(4, ignore, defaulted),
        }),
        Rows::message<IuReleaseCommand>(initiating, 1, reject, {
            ie<&IuReleaseCommand::cause>(4, ignore, defaulted),
        }),
        Rows::message<IuReleaseComplete>(successful, 1, reject, {
            ie<&IuReleaseComplete::reported, Items<30, ignore>>(31, ignore, optional),
        }),
        Rows::message<RabAssignmentRequest>(initiating, 0, reject, {
            ie<&RabAssignmentRequest::setup, RabSetups>(54, ignore, optional),
            ie<&RabAssignmentRequest::release, Items<40, ignore>>(41, ignore, optional),
            ie<&RabAssignmentRequest::aggregate_rates, Unopened>(233, ignore, extension),
        }),
        Rows::message<RabAssignmentResponse>(outcome, 0, reject, {
            ie<&RabAssignmentResponse::accepted, Items<51, ignore>>(52, ignore, optional),
            ie<&RabAssignmentResponse::released, Items<42, ignore>>(43, ignore, optional),
            ie<&RabAssignmentResponse::queued, Items<37, ignore>>(38, ignore, optional),
            ie<&RabAssignmentResponse::failed, Items<34, ignore>>(35, ignore, optional),
            ie<&RabAssignmentResponse::release_failed, Items<34, ignore>>(39, ignore, optional),
        }),
        Rows::message<RabReleaseRequest>(initiating, 10, ignore, {
            ie<&RabReleaseRequest::rabs, Items<40, ignore>>(41, ignore),
        }),
        Rows::message<SecurityModeCommand>(initiating, 6, reject, {
            ie<&SecurityModeCommand::integrity, Unopened>(12, reject),
            ie<&SecurityModeCommand::encryption, Unopened>(11, ignore, optional),
            ie<&SecurityModeCommand::key_status>(75, reject),
        }),
        Rows::message<SecurityModeComplete>(successful, 6, reject, {
            ie<&SecurityModeComplete::integrity_algorithm>(6, reject),
            ie<&SecurityModeComplete::encryption_algorithm>(5, ignore, optional),
        }),
        Rows::message<SecurityModeReject>(unsuccessful, 6, reject, {
            ie<&SecurityModeReject::cause>(4, ignore, defaulted),
        }),
        Rows::message<RelocationRequired>(initiating, 2, reject, {
            ie<&RelocationRequired::type>(56, reject),
            ie<&RelocationRequired::cause>(4, ignore, defaulted),
            ie<&RelocationRequired::source, SourceRnc>(60, ignore, defaulted),
            ie<&RelocationRequired::target>(62, reject, defaulted),
            passed(7), passed(8),
            ie<&RelocationRequired::container, Unopened>(61, reject, optional),
            passed(108, extension), passed(161, extension), passed(226, extension),
            ie<&RelocationRequired::csg_id>(203, reject, extension),
            ie<&RelocationRequired::hybrid_cell>(235, reject, extension),
        }),
        Rows::message<RelocationCommand>(successful, 2, reject, {
            ie<&RelocationCommand::container, Unopened>(63, reject, optional),
            passed(14),
            ie<&RelocationCommand::released, Items<45, ignore>>(46, ignore, optional),
            ie<&RelocationCommand::forwarding, Items<26, ignore>>(28, ignore, optional),
        }),
        Rows::message<RelocationPreparationFailure>(unsuccessful, 2, reject, {
            ie<&RelocationPreparationFailure::cause>(4, ignore, defaulted),
        }),
        Rows::message<RelocationRequest>(initiating, 3, reject, {
            ie<&RelocationRequest::imsi>(23, ignore, optional),
            ie<&RelocationRequest::cause>(4, ignore, defaulted),
            ie<&RelocationRequest::domain>(3, reject),
            ie<&RelocationRequest::container, Unopened>(61, reject),
            ie<&RelocationRequest::rabs, RabSetups>(49, reject, optional),
            ie<&RelocationRequest::integrity, Unopened>(12, ignore, optional),
            ie<&RelocationRequest::encryption, Unopened>(11, ignore, optional),
            ie<&RelocationRequest::connection>(79, ignore),
            ie<&RelocationRequest::cn>(96, reject, extension),
            ie<&RelocationRequest::shared_areas, Unopened>(105, ignore, extension),
            ie<&RelocationRequest::ue_behaviour, Unopened>(118, ignore, extension),
            ie<&RelocationRequest::selected_plmn, Unopened>(127, ignore, extension),
            passed(133, extension),
            ie<&RelocationRequest::aggregate_rates, Unopened>(233, ignore, extension),
            ie<&RelocationRequest::csg_id>(203, reject, extension),
            ie<&RelocationRequest::membership>(234, ignore, extension),
        }),
        Rows::message<RelocationRequestAcknowledge>(successful, 3, reject, {
            ie<&RelocationRequestAcknowledge::container, Unopened>(63, ignore, optional),
            ie<&RelocationRequestAcknowledge::accepted, Items<48, reject>>(50, ignore, optional),
            ie<&RelocationRequestAcknowledge::failed, Items<34, ignore>>(35, ignore, optional),
            ie<&RelocationRequestAcknowledge::integrity_algorithm>(6, ignore, optional),
            ie<&RelocationRequestAcknowledge::encryption_algorithm>(5, ignore, optional),
            passed(100, extension),
            ie<&RelocationRequestAcknowledge::csg_id>(203, ignore, extension),
        }),
        Rows::message<RelocationFailure>(unsuccessful, 3, reject, {
            ie<&RelocationFailure::cause>(4, ignore, defaulted),
        }),
        Rows::message<RelocationCancel>(initiating, 4, reject, {
            ie<&RelocationCancel::cause>(4, ignore, defaulted),
        }),
        Rows::message<RelocationCancelAcknowledge>(successful, 4, reject, {}),
        Rows::message<RelocationDetect>(initiating, 12, ignore, {}),
        Rows::message<RelocationComplete>(initiating, 13, ignore, {}),
        Rows::message<ForwardSrnsContext>(initiating, 24, ignore, {
            ie<&ForwardSrnsContext::rabs, Items<24, ignore>>(25, ignore),
        }),
        Rows::message<DataVolumeReport>(successful, 7, reject, {
            ie<&DataVolumeReport::reported, Items<30, ignore>>(31, ignore, optional),
        }),
        Rows::message<InvokeTrace>(initiating, 16, ignore, {
            passed(66),
            ie<&InvokeTrace::reference, Unopened>(65, ignore),
        }),
        Rows::message<DeactivateTrace>(initiating, 26, ignore, {
            ie<&DeactivateTrace::reference, Unopened>(65, ignore),
        }),
        Rows::message<LocationReportingControl>(initiating, 17, ignore, {
            ie<&LocationReportingControl::request>(57, ignore),
            passed(111, extension), passed(112, extension), passed(113, extension), passed(114, extension),
            passed(164, extension),
            ie<&LocationReportingControl::periodic>(168, ignore, extension),
        }),
        Rows::message<LocationReport>(initiating, 18, ignore, {
            ie<&LocationReport::area, Unopened>(0, ignore, optional),
            ie<&LocationReport::cause>(4, ignore, advisory),
            ie<&LocationReport::request>(57, ignore, advisory),
        }),
    };
    // clang-format on
}

const asn1::mapping::MessageTable& ranap_table() {
    static const asn1::mapping::MessageTable table{.syntax = asn1::per::ranap_syntax(),
                                                   .messages = ranap_messages()};
    return table;
}

}  // namespace

std::optional<Header> peek(ByteView pdu) {
    const auto header = asn1::per::peek_header(pdu);
    if (!header) {
        return std::nullopt;
    }
    return Header{header->kind, static_cast<Procedure>(header->code), header->criticality};
}

Result<Message> decode(ByteView pdu) {
    const std::optional<Header> header = peek(pdu);
    if (!header) {
        return fail("not a RANAP PDU");
    }
    const auto* row = ranap_table().find(header->kind, static_cast<std::uint8_t>(header->procedure));
    if (row == nullptr) {
        return Other{*header, {SecretBytes(pdu.begin(), pdu.end())}};
    }
    Message message;
    if (const auto read = asn1::mapping::read_relayed(ranap_table(), *row, pdu, &message); !read) {
        return failure_of(read);
    }
    return message;
}

Bytes encode(const Message& message) {
    if (const auto* other = std::get_if<Other>(&message)) {
        return to_bytes(other->original.octets);
    }
    Message scratch;
    return asn1::mapping::write_relayed(ranap_table(), ranap_table().at(message.index()),
                                        asn1::mapping::address_of(message), &scratch);
}

std::string_view name_of(const Message& message) {
    const auto* other = std::get_if<Other>(&message);
    return other != nullptr ? name_of(other->header)
                            : ranap_table().name_of(ranap_table().at(message.index()));
}

std::string_view name_of(const Header& header) {
    const auto* entry =
        ranap_table().syntax.message(header.kind, static_cast<std::uint8_t>(header.procedure));
    return entry != nullptr ? std::string_view(entry->name) : "unknown RANAP message";
}

}  // namespace hnbgw::ranap
