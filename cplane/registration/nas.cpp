#include "cplane/registration/nas.hpp"

#include <algorithm>

namespace hnbgw {
namespace {

/// Protocol discriminator and message type, TS 24.008 10.2 and 10.4. Paging Response is in TS 44.018.
enum class NasType : std::uint16_t {
    imsi_detach = 0x0501,
    location_updating = 0x0508,
    cm_service = 0x0524,
    cm_reestablishment = 0x0528,
    paging_response = 0x0627,
    attach = 0x0801,
    detach = 0x0805,
    routing_area_update = 0x0808,
    service_request = 0x080c,
};

/// Past the end of the message, every field is empty.
class NasFields {
public:
    explicit NasFields(ByteView message) : rest_(message) {}

    ByteView fixed(std::size_t length) {
        const ByteView field = length <= rest_.size() ? rest_.first(length) : ByteView{};
        rest_ = rest_.subspan(std::min(length, rest_.size()));
        return field;
    }
    std::uint8_t octet() { return static_cast<std::uint8_t>(read_big_endian(fixed(1))); }
    ByteView with_length() { return fixed(octet()); }
    [[nodiscard]] bool done() const { return rest_.empty(); }

private:
    ByteView rest_;
};

/// TS 24.008 10.5.1.4
void read_mobile_identity(ByteView identity, NasRouting& routing) {
    const unsigned type = identity.empty() ? 0 : identity[0] & 7U;
    if (type == 4 && identity.size() == 5) {
        routing.tmsi = read_big_endian(identity.last(4));
    } else if (type == 1) {
        // The type takes the place of a digit, so all digits stand one nibble later than in RANAP.
        Bytes digits;
        for (std::size_t at = 0; at < identity.size(); ++at) {
            const unsigned next = at + 1 < identity.size() ? identity[at + 1] & 0xfU : 0xfU;
            digits.push_back(static_cast<std::uint8_t>(next << 4U | identity[at] >> 4U));
        }
        if (const auto imsi = Imsi::from_bcd(digits)) {
            routing.imsi = *imsi;
        }
    }
}

void read_previous_area(ByteView area, NasRouting& routing) {
    if (area.size() >= 3) {
        routing.previous_plmn = Plmn{{area[0], area[1], area[2]}};
    }
}

/// The optional part of Routing Area Update and Detach Request.
void read_gmm_options(NasFields& fields, NasRouting& routing) {
    while (!fields.done()) {
        const std::uint8_t tag = fields.octet();
        if (tag == 0x19) {  // Old P-TMSI signature
            fields.fixed(3);
        } else if (tag == 0x17) {  // READY timer
            fields.fixed(1);
        } else if (tag == 0x27) {  // DRX parameter
            fields.fixed(2);
        } else if (tag < 0x80) {
            const ByteView value = fields.with_length();
            if (tag == 0x18 && !routing.tmsi) {
                read_mobile_identity(value, routing);
            } else if (tag == 0x10 && value.size() == 2) {
                routing.nri_bits = static_cast<std::uint16_t>(read_big_endian(value) >> 6U);
            }
        }
    }
}

}  // namespace

NasRouting read_nas_routing(ByteView message) {
    NasRouting routing;
    NasFields fields(message);
    const unsigned protocol = fields.octet() & 0xfU;
    // The top two bits of a mobility management type are a sequence number.
    const auto type = static_cast<NasType>(protocol << 8U | (fields.octet() & 0x3fU));
    const std::uint8_t first = fields.octet();
    switch (type) {
        case NasType::location_updating:
            read_previous_area(fields.fixed(5), routing);
            fields.fixed(1);  // Classmark 1
            read_mobile_identity(fields.with_length(), routing);
            break;
        case NasType::cm_service:
        case NasType::cm_reestablishment:
        case NasType::paging_response:
            routing.emergency = type == NasType::cm_service && (first & 0xfU) == 2;
            routing.paging_response = type == NasType::paging_response;
            fields.with_length();  // Classmark 2
            read_mobile_identity(fields.with_length(), routing);
            break;
        case NasType::imsi_detach:
            read_mobile_identity(fields.with_length(), routing);
            break;
        case NasType::attach:
            fields.fixed(first + 3U);  // Network capability, attach type, DRX parameter
            read_mobile_identity(fields.with_length(), routing);
            read_previous_area(fields.fixed(6), routing);
            break;
        case NasType::routing_area_update:
            read_previous_area(fields.fixed(6), routing);
            fields.with_length();  // Radio access capability
            read_gmm_options(fields, routing);
            break;
        case NasType::detach:
            read_gmm_options(fields, routing);
            break;
        case NasType::service_request:
            routing.paging_response = (first >> 4U & 7U) == 2;
            read_mobile_identity(fields.with_length(), routing);
            break;
    }
    return routing;
}

}  // namespace hnbgw
