#include "asn1/mapping/reception.hpp"

#include <algorithm>

namespace hnbgw::asn1::mapping {
namespace {

/// The protocol causes that all three protocols share, coded as for GroupedCause.
enum class Fault : std::uint8_t {
    transfer_syntax = 0x20,
    rejected = 0x21,
    notified = 0x22,
    falsely_constructed = 0x26,
};

constexpr std::size_t most_diagnosed_ies = 256;

/// Such IEs stay closed, so nothing says that they are well formed.
bool holds_ies(const Value& value) {
    const bool is_ie = value.type->kind == per::Kind::sequence && value.type->members[0].name == "id";
    return value.present && (is_ie || std::any_of(value.children.begin(), value.children.end(), holds_ies));
}

/// Works through one received PDU. Clause numbers are those of TS 25.469.
class Reception {
public:
    Reception(const MessageTable& table, Strictness strictness, void* variant)
        : table_(table), lenient_(strictness == Strictness::lenient), variant_(variant) {}

    Verdict run(ByteView octets) {
        try {
            const per::Pdu pdu = per::decode_pdu(arena_, table_.syntax, octets);
            header_ = pdu.header;
            if (const auto* entry = table_.syntax.message(header_.kind, header_.code)) {
                name_ = entry->name;
                tree_ = &pdu.body.open(*entry->type);
                read_message();
                conclude();
            } else {
                answer_unknown_procedure();
            }
        } catch (const Malformed& fault) {
            answer_undecodable(octets, fault);
        }
        return std::move(verdict_);
    }

private:
    [[nodiscard]] bool is_private() const { return tree_->type == &per::framing().private_message; }
    /// 10.5: an Error Indication is never answered, lest two nodes keep each other busy.
    [[nodiscard]] bool is_error_indication() const { return header_.code == table_.error_indication_code; }

    /// Private messages share a code, and are told apart by their IE.
    [[nodiscard]] const MessageRow* find_row() const {
        if (!is_private()) {
            return table_.find(header_.kind, header_.code);
        }
        for (const MessageRow& row : table_.messages) {
            if (row.header.code == header_.code &&
                per::find_field((*tree_)[per::part::ies], row.ies[0].id) != nullptr) {
                return &row;
            }
        }
        return nullptr;
    }

    void read_message() {
        row_ = find_row();
        message_ = row_ != nullptr ? row_->emplace(variant_) : nullptr;
        read_container(per::part::ies);
        if (!is_private()) {
            read_container(per::part::extensions);
        }
        if (row_ != nullptr) {
            check_presence();
        }
    }

    void read_container(std::size_t container) {
        const IeRow* previous = nullptr;
        for (const Value& field : (*tree_)[container].children) {
            const IeRow* ie = row_ != nullptr ? row_->find(container, per::id_of(field)) : nullptr;
            if (ie == nullptr) {
                if (!lenient_ || container == per::part::ies) {
                    not_understood(field);
                }
                continue;
            }
            if (!lenient_ && previous != nullptr && ie <= previous) {
                falsely_constructed(fmt::format("IE {} is repeated or out of order", ie->id));
            }
            previous = ie;
            if (!seen_[position_of(*ie)]) {
                seen_.set(position_of(*ie));
                is_spared(*ie) ? read_if_possible(*ie, field) : read_field(*ie, field);
            }
        }
    }

    [[nodiscard]] bool is_spared(const IeRow& ie) const {
        return lenient_ &&
               (ie.is_dispensable || ie.condition != nullptr || ie.presence == Presence::extension);
    }

    void read_if_possible(const IeRow& ie, const Value& field) {
        try {
            ie.carriage->read(table_.content_of(*row_, ie, field), ie.locate(message_));
        } catch (const std::runtime_error&) {
            // Malformed or not understood. The member keeps its default.
        }
    }

    void read_field(const IeRow& ie, const Value& field) {
        const Value& content = table_.content_of(*row_, ie, field);
        if (!lenient_) {
            check_nested_extensions(content);
        }
        try {
            ie.carriage->read(content, ie.locate(message_));
            understood_.set(position_of(ie));
            if (ie.id < verdict_.stored.size()) {
                verdict_.stored.set(ie.id);
            }
        } catch (const NotUnderstood&) {
            not_understood(field);
            // 10.3.4.2: unless that refuses the message, the IE counts as not received.
            understood_.set(position_of(ie), per::criticality_of(field) == Criticality::reject);
        }
    }

    void check_nested_extensions(const Value& value) {
        const std::vector<std::uint16_t>& known = table_.nested_ids;
        for (const Value& child : value.children) {
            if (value.type != &extensions_) {
                check_nested_extensions(child);
            } else if (std::find(known.begin(), known.end(), per::id_of(child)) == known.end()) {
                not_understood(child);
            }
        }
    }

    /// 10.3.5 and 10.3.6
    void check_presence() {
        for (const IeRow& ie : row_->ies) {
            if (is_spared(ie)) {
                continue;
            }
            const bool there = understood_[position_of(ie)];
            const bool wanted =
                ie.condition != nullptr ? ie.condition(message_) : ie.presence == Presence::mandatory;
            if (wanted && !there) {
                diagnose(ie.criticality, ie.id, TypeOfError::missing);
                incomplete_ = true;
            } else if (there && !wanted && ie.condition != nullptr) {
                falsely_constructed(fmt::format("IE {} is present against its condition", ie.id));
            }
        }
    }

    [[nodiscard]] std::size_t position_of(const IeRow& ie) const { return &ie - row_->ies.data(); }

    void not_understood(const Value& field) {
        diagnose(per::criticality_of(field), per::id_of(field), TypeOfError::not_understood);
    }

    /// The id is absent for a private IE that is named by an OBJECT IDENTIFIER.
    void diagnose(Criticality criticality, std::optional<std::uint16_t> id, TypeOfError error) {
        if (criticality == Criticality::ignore) {
            return;
        }
        if (id && diagnosed_.size() < most_diagnosed_ies) {
            diagnosed_.push_back({criticality, *id, error});
        }
        const bool rejects = criticality == Criticality::reject;
        if (!fault_ || (rejects && fault_ == Fault::notified)) {
            fault_ = rejects ? Fault::rejected : Fault::notified;
            explain(fmt::format("{} is {}", id ? fmt::format("IE {}", *id) : "a private IE",
                                error == TypeOfError::missing ? "missing" : "not understood"));
        }
    }

    void falsely_constructed(std::string_view why) {
        if (fault_ != Fault::falsely_constructed) {
            fault_ = Fault::falsely_constructed;
            explain(why);
        }
    }

    void explain(std::string_view why) { verdict_.reason = fmt::format("{}: {}", name_, why); }

    void conclude() {
        if (fault_ && fault_ != Fault::notified) {
            return refuse(*fault_);
        }
        if (fault_ && !is_error_indication()) {
            verdict_.notify = full_diagnostics();
            indicate_error(Fault::notified, verdict_.notify);
        }
        verdict_.act = row_ != nullptr && !incomplete_;
        if (!verdict_.act) {
            explain(row_ != nullptr ? "an IE is missing without which it means nothing"
                                    : "its IEs are unknown");
        }
    }

    /// 10.3.4.2, 10.3.5 and 10.3.6. A fault in a response is handled locally.
    void refuse(Fault fault) {
        if (header_.kind != PduKind::initiating) {
            return;
        }
        if (const MessageRow* failure = table_.find(PduKind::unsuccessful, header_.code)) {
            const CriticalityDiagnostics diagnostics{.ies = diagnosed_};
            verdict_.answer =
                build_answer(*failure, fault, diagnosed_.empty() ? std::nullopt : std::optional(diagnostics));
        }
        if (verdict_.answer.empty()) {
            indicate_error(fault, full_diagnostics());
        }
    }

    /// 10.3.4.1
    void answer_unknown_procedure() {
        verdict_.reason = fmt::format("procedure {} is unknown, or has no such message", header_.code);
        if (header_.criticality != Criticality::ignore) {
            indicate_error(header_.criticality == Criticality::reject ? Fault::rejected : Fault::notified,
                           full_diagnostics());
        }
    }

    /// 10.2
    void answer_undecodable(ByteView octets, const Malformed& fault) {
        explain(fmt::format("undecodable, {}", fault.what()));
        row_ = nullptr;  // Nothing of it can be echoed
        header_ = per::peek_header(octets).value_or(per::PduHeader{});
        indicate_error(Fault::transfer_syntax, std::nullopt);
    }

    [[nodiscard]] CriticalityDiagnostics full_diagnostics() const {
        return {header_.code, header_.kind, header_.criticality, diagnosed_};
    }

    void indicate_error(Fault fault, const std::optional<CriticalityDiagnostics>& diagnostics) {
        if (!is_error_indication()) {
            const MessageRow& row = *table_.find(PduKind::initiating, table_.error_indication_code);
            verdict_.answer = build_answer(row, fault, diagnostics);
        }
    }

    /// Empty if the received message does not supply a mandatory IE of the answer, in a form fit to echo.
    Bytes build_answer(const MessageRow& row, Fault fault,
                       const std::optional<CriticalityDiagnostics>& diagnostics) {
        per::Arena arena;  // The message may have exhausted the other
        Value& answer = arena.make(per::framing().message);
        Value& ies = answer.put(per::part::ies);
        for (const IeRow& ie : row.ies) {
            Value& content = arena.make(table_.syntax.ies.type_of(ie.id));
            if (ie.id == cause_ie) {
                GroupedCause<Fault>::write(content, fault);
            } else if (ie.id == diagnostics_ie && diagnostics) {
                write(content, *diagnostics);
            } else if (const Value* echoed = echo_for(ie, arena)) {
                content = *echoed;
            } else if (ie.presence == Presence::mandatory) {
                return {};
            } else {
                continue;
            }
            per::append_field(ies, ie.id, ie.criticality).close(content);
        }
        return to_bytes(per::encode_pdu(table_.syntax, row.header, answer));
    }

    [[nodiscard]] const Value* echo_for(const IeRow& ie, per::Arena& arena) const {
        const bool readable =
            row_ != nullptr && ie.echoed_id && row_->find(per::part::ies, ie.echoed_id) != nullptr;
        const Value* field = readable ? per::find_field((*tree_)[per::part::ies], *ie.echoed_id) : nullptr;
        if (field == nullptr) {
            return nullptr;
        }
        const Value& echo =
            arena.decode(table_.syntax.ies.type_of(ie.id), (*field)[per::part::value].octets());
        return holds_ies(echo) ? nullptr : &echo;
    }

    const MessageTable& table_;
    bool lenient_;
    void* variant_;
    const per::Type& extensions_ = per::framing().extensions;
    per::Arena arena_;

    per::PduHeader header_;
    std::string_view name_ = "PDU";
    const Value* tree_ = nullptr;
    const MessageRow* row_ = nullptr;
    void* message_ = nullptr;
    std::bitset<32> seen_;  ///< By position in the row
    std::bitset<32> understood_;

    std::optional<Fault> fault_;
    bool incomplete_ = false;
    std::vector<IeDiagnostics> diagnosed_;
    Verdict verdict_;
};

}  // namespace

Verdict examine(const MessageTable& table, ByteView pdu, Strictness strictness, void* variant) {
    return Reception(table, strictness, variant).run(pdu);
}

}  // namespace hnbgw::asn1::mapping
