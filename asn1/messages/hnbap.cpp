#include "asn1/hnbap.hpp"

#include "asn1/mapping/hnbap_forms.hpp"
#include "asn1/mapping/reception.hpp"

namespace hnbgw::hnbap {
namespace {

template <typename T>
bool overloaded(const void* message) {
    return static_cast<const T*>(message)->cause == Cause::overload;
}

/// A Private Message whose one IE is the whole struct.
template <typename T>
asn1::mapping::MessageRow private_message(std::uint16_t id) {
    using namespace asn1::mapping;
    constexpr std::uint8_t code = 6;
    const IeRow whole{id, asn1::Criticality::reject, Presence::mandatory, &carriage<T, ByForm>,
                      [](void* message) { return message; }};
    return RowsOf<Message>::message<T>(asn1::PduKind::initiating, code, asn1::Criticality::ignore, {whole});
}

/// TS 25.469 9.3.3 and 9.3.4.
std::vector<asn1::mapping::MessageRow> hnbap_messages() {
    using namespace asn1::mapping;
    using enum asn1::Criticality;
    using enum asn1::PduKind;
    using enum Presence;
    using Rows = RowsOf<Message>;
    // clang-format off
    return {
        Rows::message<HnbRegisterRequest>(initiating, 1, reject, {
            ie<&HnbRegisterRequest::identity>(3, reject),
            ie<&HnbRegisterRequest::location>(8, reject).dispensable(),
            ie<&HnbRegisterRequest::plmn>(9, reject),
            ie<&HnbRegisterRequest::cell>(11, reject),
            ie<&HnbRegisterRequest::lac>(6, reject),
            ie<&HnbRegisterRequest::rac>(7, reject).dispensable(),
            ie<&HnbRegisterRequest::sac>(10, reject).dispensable(),
            ie<&HnbRegisterRequest::csg_id>(15, reject, optional),
            ie<&HnbRegisterRequest::broadcast_sac>(20, ignore, extension),
            ie<&HnbRegisterRequest::access_mode>(18, reject, extension),
            ie<&HnbRegisterRequest::psc>(30, ignore, extension),
            ie<&HnbRegisterRequest::iurh_address>(29, ignore, extension),
            ie<&HnbRegisterRequest::tunnel>(41, ignore, extension),
            ie<&HnbRegisterRequest::cell_fach_mobility>(42, ignore, extension),
            ie<&HnbRegisterRequest::neighbours>(47, ignore, extension),
            ie<&HnbRegisterRequest::uras>(52, ignore, extension),
            ie<&HnbRegisterRequest::capacity>(46, ignore, extension),
        }),
        Rows::message<HnbRegisterAccept>(successful, 1, reject, {
            ie<&HnbRegisterAccept::rnc_id>(14, reject),
            ie<&HnbRegisterAccept::mux_port>(19, ignore, extension),
            ie<&HnbRegisterAccept::iurh_address>(29, ignore, extension),
            ie<&HnbRegisterAccept::s_rnti_prefix>(43, ignore, extension),
        }),
        Rows::message<HnbRegisterReject>(unsuccessful, 1, reject, {
            ie<&HnbRegisterReject::cause>(1, ignore, defaulted),
            ie<&HnbRegisterReject::diagnostics>(2, ignore, optional),
            ie<&HnbRegisterReject::backoff_seconds>(16, reject, optional).exactly_if(overloaded<HnbRegisterReject>),
        }),
        Rows::message<HnbDeRegister>(initiating, 2, ignore, {
            ie<&HnbDeRegister::cause>(1, ignore, defaulted),
            ie<&HnbDeRegister::backoff_seconds>(16, reject, optional).exactly_if(overloaded<HnbDeRegister>),
        }),
        Rows::message<UeRegisterRequest>(initiating, 3, reject, {
            ie<&UeRegisterRequest::identity>(5, reject),
            ie<&UeRegisterRequest::cause>(12, ignore, defaulted),
            ie<&UeRegisterRequest::capabilities>(13, reject).dispensable(),
        }),
        Rows::message<UeRegisterAccept>(successful, 3, reject, {
            ie<&UeRegisterAccept::identity>(5, reject),
            ie<&UeRegisterAccept::context>(4, reject),
            ie<&UeRegisterAccept::membership>(21, reject, extension),
        }),
        Rows::message<UeRegisterReject>(unsuccessful, 3, reject, {
            ie<&UeRegisterReject::identity>(5, reject).echoing(5),
            ie<&UeRegisterReject::cause>(1, ignore, defaulted),
            ie<&UeRegisterReject::diagnostics>(2, ignore, optional),
        }),
        Rows::message<UeDeRegister>(initiating, 4, ignore, {
            ie<&UeDeRegister::context>(4, reject),
            ie<&UeDeRegister::cause>(1, ignore, defaulted),
        }),
        Rows::message<ErrorIndication>(initiating, 5, ignore, {
            ie<&ErrorIndication::cause>(1, ignore, defaulted),
            ie<&ErrorIndication::diagnostics>(2, ignore, optional),
        }),
        Rows::message<CsgMembershipUpdate>(initiating, 7, ignore, {
            ie<&CsgMembershipUpdate::context>(4, reject),
            ie<&CsgMembershipUpdate::membership>(21, reject),
        }),
        Rows::message<TnlUpdateRequest>(initiating, 9, reject, {
            ie<&TnlUpdateRequest::context>(4, reject),
            ie<&TnlUpdateRequest::rabs>(22, reject, optional),
            ie<&TnlUpdateRequest::cause>(26, reject),
        }),
        Rows::message<TnlUpdateResponse>(successful, 9, reject, {
            ie<&TnlUpdateResponse::context>(4, reject),
        }),
        Rows::message<TnlUpdateFailure>(unsuccessful, 9, reject, {
            ie<&TnlUpdateFailure::context>(4, reject).echoing(4),
            ie<&TnlUpdateFailure::cause>(1, ignore, defaulted),
            ie<&TnlUpdateFailure::diagnostics>(2, ignore, optional),
        }),
        Rows::message<ConfigTransferRequest>(initiating, 10, reject, {
            ie<&ConfigTransferRequest::neighbours>(28, reject),
        }),
        Rows::message<ConfigTransferResponse>(successful, 10, reject, {
            ie<&ConfigTransferResponse::neighbours>(27, reject),
            ie<&ConfigTransferResponse::additional>(48, ignore, extension),
        }),
        Rows::message<RelocationComplete>(initiating, 11, ignore, {
            ie<&RelocationComplete::context>(4, ignore),
        }),
        Rows::message<URntiQueryRequest>(initiating, 14, reject, {
            ie<&URntiQueryRequest::u_rnti>(49, reject),
        }),
        Rows::message<URntiQueryResponse>(successful, 14, reject, {
            ie<&URntiQueryResponse::owner>(51, reject),
        }),
        private_message<relocation::Request>(18433),
        private_message<relocation::Response>(18434),
        private_message<relocation::Commit>(18435),
        private_message<relocation::Complete>(18436),
        private_message<relocation::Failure>(18437),
        private_message<relocation::Cancel>(18438),
    };
    // clang-format on
}

const asn1::mapping::MessageTable& hnbap_table() {
    static const asn1::mapping::MessageTable table{.syntax = asn1::per::hnbap_syntax(),
                                                   .messages = hnbap_messages(),
                                                   .error_indication_code = 5,
                                                   .nested_ids = {17, 43, 52}};
    return table;
}

}  // namespace

std::string_view describe(Cause cause) {
    return asn1::mapping::cause_name(hnbap_table().syntax, static_cast<std::uint8_t>(cause));
}

Decoded decode(ByteView pdu) {
    return decode_with(asn1::Strictness::strict, pdu);
}

Decoded decode_with(asn1::Strictness strictness, ByteView pdu) {
    return asn1::mapping::receive<Message>(hnbap_table(), pdu, strictness);
}

Bytes encode(const Message& message) {
    return asn1::mapping::encode(hnbap_table(), message);
}

std::string_view name_of(const Message& message) {
    return hnbap_table().name_of(hnbap_table().at(message.index()));
}

}  // namespace hnbgw::hnbap
