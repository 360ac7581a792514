#include "bench/sim/scenario/phone.hpp"

namespace hnbgw::sim {
namespace {

/// TS 25.414 asks for an NSAP on Iu-CS. On Iu-PS bare addresses are usual.
asn1::TransportInfo signalled(Termination& media, Domain domain) {
    const auto form = domain == Domain::cs ? asn1::AddressForm::nsap : asn1::AddressForm::raw;
    return asn1::TransportInfo::of(media.end(domain).local(), domain, form);
}

std::vector<Domain> domains_of(Service service) {
    if (service == Service::voice || service == Service::data) {
        return {service == Service::voice ? Domain::cs : Domain::ps};
    }
    return service == Service::none ? std::vector<Domain>() : std::vector{Domain::cs, Domain::ps};
}

}  // namespace

PerDomain<asn1::TransportInfo> CellLeg::downlink() const {
    return {signalled(*media, Domain::cs), signalled(*media, Domain::ps)};
}

ranap::RabSetup CoreLeg::rab(Domain domain) const {
    return peers::rab_setup(domain, rab_of(domain), signalled(*media, domain));
}

Phone::Phone(Network& its_network, std::uint32_t its_index, Service service)
    : network(its_network),
      index(its_index),
      domains(domains_of(service)),
      has_bearers(service != Service::signalling && service != Service::none) {}

CellLeg Phone::new_cell_leg(Cell& cell) {
    return {std::make_unique<UeContext>(cell, imsi, script),
            has_bearers ? traffic.open(cell.media, Side::cell, cell.index) : nullptr};
}

CoreLeg Phone::new_core_leg(std::uint32_t site) {
    CoreLeg made{.media = has_bearers ? traffic.open(network.core_media, Side::core, site) : nullptr};
    for (const Domain domain : domains) {
        if (site != network.macro_site()) {
            made.connections[domain] =
                std::make_unique<IuConnection>(network.core[domain], script, core_messages);
        }
    }
    return made;
}

asn1::SecretBytes Phone::integrity_information(Domain domain) const {
    std::array<std::uint8_t, 16> key{};
    key.fill(2 * index + static_cast<unsigned>(domain) + 1);
    return ranap::security_information({0}, key);
}

void Phone::expect_no_more() const {
    for (const CellLeg* leg : {&serving, &target}) {
        if (leg->context) {
            leg->context->expect_no_more();
        }
    }
    for (const CoreLeg* each : {&core_leg, &other_core_leg}) {
        for (const Domain domain : all_domains) {
            if (each->connections[domain]) {
                each->connections[domain]->expect_no_more();
            }
        }
    }
}

}  // namespace hnbgw::sim
