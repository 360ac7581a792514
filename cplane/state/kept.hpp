#pragma once

#include <map>
#include <memory>
#include <vector>

#include "asn1/ranap.hpp"

/// What a connection remembers so that the gateway can play the core to another cell, TS 25.467 A.7 to A.10.
namespace hnbgw {

/// A domain's keys as the core gave them. They are wiped when freed.
struct SecurityContext {
    asn1::SecretBytes integrity;
    asn1::SecretBytes encryption;
};

/// What the core has told the serving cell, and takes the whole RNC to know.
struct CoreOrders {
    std::vector<ranap::InvokeTrace> traces;
    std::vector<ranap::LocationReportingControl> locations;  ///< One for each kind of event
    // As in a Relocation Request.
    Bytes shared_areas;
    Bytes ue_behaviour;
    Bytes selected_plmn;
    Bytes aggregate_rates;
};

/// The downlink that earlier cells could not deliver, and that the core has yet to hear of.
using UnsentVolumes = std::map<RabId, std::vector<ranap::DataVolume>>;

struct KeptForTarget {
    SecurityContext keys;
    SecurityContext commanded_keys;  ///< Until the cell confirms them
    std::unique_ptr<CoreOrders> orders;
    UnsentVolumes volumes;
};

}  // namespace hnbgw
