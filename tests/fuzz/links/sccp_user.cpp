#include "tests/fuzz/links/sccp_user.hpp"

#include "cplane/ss7/sccp_codec.hpp"
#include "tests/fuzz/harness/target.hpp"

namespace hnbgw::fuzz {

void CheckingUser::act(Input& script) {
    const unsigned action = script.below(4);
    const Bytes data(script.below(5000), 0xaa);
    calling_ = true;
    if (action == 0) {
        if (const auto connection = service_.connect(peer_point_code, data)) {
            require(open_.insert(*connection).second, "a reference in use is not given again");
        }
    } else if (action == 1) {
        service_.send_unitdata(peer_point_code, data);
    } else if (action == 2 && !open_.empty()) {
        service_.send(*open_.rbegin(), data);
    } else if (!open_.empty()) {
        service_.release(open_.extract(open_.begin()).value());
    }
    calling_ = false;
}

void CheckingUser::release_all() {
    for (const ss7::ConnectionRef connection : std::exchange(open_, {})) {
        service_.release(connection);
    }
}

void CheckingUser::on_connect_request(ss7::ConnectionRef connection, PointCode /*from*/, ByteView data) {
    require_outside_call();
    require(open_.insert(connection).second, "a reference in use is not offered again");
    if (data.size() % 2 == 0) {
        service_.accept(connection);
    }
    react(connection, data);
}

void CheckingUser::on_data(ss7::ConnectionRef connection, ByteView data) {
    require_outside_call();
    require(open_.contains(connection) && !data.empty(), "data comes only on an open connection");
    react(connection, data);
}

void CheckingUser::on_ended(ss7::ConnectionRef connection, ss7::EndReason /*reason*/) {
    require_outside_call();
    require(open_.erase(connection) == 1, "a connection ends once");
}

void CheckingUser::on_unitdata(PointCode from, ByteView data) {
    require_outside_call();
    service_.send_unitdata(from, data);
}

void CheckingUser::on_returned(PointCode /*to*/, ByteView data) {
    require_outside_call();
    (void)to_hex(data);  // Reads it, for the sanitizer
}

void CheckingUser::require_outside_call() const {
    require(!calling_, "the user is not called from inside its own call");
}

void CheckingUser::react(ss7::ConnectionRef connection, ByteView data) {
    const unsigned reaction = data.empty() ? 0 : data.back() % 3;
    if (reaction == 1) {
        service_.send(connection, data);
    } else if (reaction == 2) {
        open_.erase(connection);
        service_.release(connection);
    }
}

std::vector<Bytes> sccp_samples(Ss7Variant variant) {
    using namespace ss7::sccp;
    const Bytes data{1, 2, 3, 4};
    const Message common{.destination = ss7::ConnectionRef(1),
                         .source = ss7::ConnectionRef(7),
                         .protocol_class = 2,
                         .called = Address{own_point_code, subsystem::ranap},
                         .calling = Address{peer_point_code, subsystem::ranap},
                         .data = data};
    std::vector<Bytes> samples;
    for (const Type type :
         {Type::connection_request, Type::connection_confirm, Type::connection_refused, Type::released,
          Type::release_complete, Type::data, Type::error, Type::inactivity_test}) {
        Message message = common;
        message.type = type;
        samples.push_back(encode(message, variant));
    }
    Message message = common;
    message.protocol_class = 0;
    for (const Type type :
         {Type::unitdata, Type::unitdata_service, Type::extended_unitdata, Type::extended_unitdata_service}) {
        message.type = type;
        samples.push_back(encode(message, variant));
    }
    message.calling = Address{{}, subsystem::ranap, ss7::GlobalTitle{"49171", 1}, ss7::RouteOn::global_title};
    message.return_on_error = true;
    for (const std::uint8_t called : {subsystem::ranap, std::uint8_t{254}}) {
        message.type = Type::unitdata;
        message.called->subsystem = called;
        samples.push_back(encode(message, variant));
    }
    // A long unitdata, a global title, and a subsystem status test
    for (const char* hex : {"13 00 0f 0700 0a00 0d00 0000 0443bd008e 0443b9008e 0100 aa",
                            "09 80 030a0e 07128e0011042143 0443b9008e 01aa",
                            "09 00 03070b 0443bd0001 0443b90001 05 038ebd0000"}) {
        samples.push_back(from_hex(hex).value());
    }
    return samples;
}

ss7::Settings settings_from(std::uint8_t choices) {
    ss7::Settings settings{.point_code = own_point_code,
                           .variant = (choices & 1U) != 0 ? Ss7Variant::ansi : Ss7Variant::itu};
    if ((choices & 2U) != 0) {
        settings.global_title = ss7::GlobalTitle{std::string(24, '7'), 1};
    }
    if ((choices & 4U) != 0) {
        settings.domains.ps.point_code = PointCode{own_point_code.value + 1};
    }
    return settings;
}

std::vector<ss7::Peer> peers_from(std::uint8_t choices) {
    ss7::Addressing addressing;
    if ((choices & 2U) != 0) {
        addressing = {ss7::GlobalTitle{"49171", 2}, ss7::RouteOn::global_title, PointCode{1}};
    }
    return {{peer_point_code, Domain::cs, addressing}, {PointCode{188}, Domain::ps}};
}

void require_sccp(ByteView sent, Ss7Variant variant) {
    const auto message = ss7::sccp::decode(sent, variant);
    require(message && encode(*message, variant) == to_bytes(sent), "what is sent survives a round trip",
            to_hex(sent));
    require(sent.size() <= ss7::sccp::most_in_mtp(variant) ||
                message->type == ss7::sccp::Type::long_unitdata_service,
            "what is sent fits an MTP message", to_hex(sent));
}

}  // namespace hnbgw::fuzz
