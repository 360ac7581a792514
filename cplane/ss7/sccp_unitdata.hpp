#pragma once

#include <map>

#include "cplane/ss7/sccp_node.hpp"

namespace hnbgw::ss7 {

/// Protocol classes 0 and 1, Q.714 4.
class SccpUnitdata {
public:
    static constexpr std::size_t max_segments = 16;
    static constexpr std::size_t max_reassemblies = 256;

    explicit SccpUnitdata(SccpNode& node) : node_(node) {}

    void send(PointCode to, ByteView data);
    void receive(const Arrival& arrival, const sccp::Message& message);
    void receive_returned(const Arrival& arrival, const sccp::Message& message);
    /// Sends a message back, if it asks for that.
    void send_back(Destination origin, sccp::Message message, std::uint8_t cause);
    void save();
    [[nodiscard]] Result<> restore();

private:
    struct Key {
        Destination origin;
        PointCode sender;
        std::uint32_t reference = 0;  ///< The sender's

        friend auto operator<=>(const Key&, const Key&) = default;
        friend void fields(auto& archive, Key& key) { archive(key.origin, key.sender, key.reference); }
    };

    struct Reassembly {
        Bytes data;
        sccp::Message first;  ///< Without its data, which is the start of `data`
        std::size_t first_size = 0;
        std::uint8_t remaining = 0;
        Timer timer;
    };

    [[nodiscard]] Reassembly* reassembly_for(const Key& key, const sccp::Message& segment);
    void abandon(Key key);
    /// The data with which a message of this type and with these addresses fills an MTP3 message.
    [[nodiscard]] std::size_t room_in(sccp::Message message) const;
    template <typename Archive>
    void fields(Archive& archive);

    SccpNode& node_;
    std::uint32_t last_reference_ = 0;
    std::map<Key, Reassembly> reassemblies_;
    Record record_;
};

}  // namespace hnbgw::ss7
