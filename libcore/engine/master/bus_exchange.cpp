#include "engine/master/bus_exchange.hpp"

namespace mcm {
namespace {

/// For the other functions a reply may equal its request, and an echo cannot be told from it.
bool reply_differs(Function function) {
    return find_function(function) != nullptr && function != Function::write_coil &&
           function != Function::write_register && function != Function::diagnostics &&
           function != Function::mask_write_register && number(function) != 21;
}

} // namespace

void BusExchange::begin(const Request& request, Bytes sent, bool line_echoes) {
    sent_.clear();
    if (line_echoes || reply_differs(function_of(request.pdu.bytes())))
        append(sent_, sent);
    could_show_echo_ = !sent_.empty();
    echoed_ = 0;
    reply_.clear();
    own_fault_.reset();
    other_fault_.reset();
    damaged_ = false;
}

void BusExchange::hear(Bytes bytes) {
    for (const std::uint8_t byte : bytes) {
        if (!may_be_echo())
            return;
        if (byte == sent_[echoed_])
            ++echoed_;
        else if (echoed_ > 0 || !is_idle(byte))
            sent_.clear();
    }
}

bool BusExchange::consider(const Piece& piece, const Request& request) {
    if (piece.kind == Piece::Kind::frame && piece.frame.unit != request.unit) {
        other_fault_ = {Status::wrong_unit, fmt::format("unit {} replied, and unit {} did not",
                                                        number(piece.frame.unit), number(request.unit))};
        return false;
    }
    if (piece.kind == Piece::Kind::frame) {
        Outcome outcome = check_reply(request.pdu.bytes(), piece.frame.pdu, request.width);
        if (!outcome.answered()) {
            own_fault_ = std::move(outcome);
            return false;
        }
        reply_ = Pdu(piece.frame.pdu);
        return !was_echo();
    }
    if (std::ranges::all_of(piece.raw, is_idle))
        return false;

    const bool ascii = (piece.raw.front() == ':' || piece.raw.front() == '>') && piece.raw.back() == '\n';
    const Unit unit = ascii ? piece.frame.unit : static_cast<Unit>(piece.raw.front());
    const Bytes pdu = ascii ? piece.frame.pdu : piece.raw.subspan(1);
    if (piece.kind == Piece::Kind::corrupt && unit == request.unit && !pdu.empty() &&
        function_of(pdu) == function_of(request.pdu.bytes())) {
        own_fault_ = {Status::bad_check, fmt::format("the reply has a bad {}", ascii ? "LRC" : "CRC")};
        damaged_ = !was_echo();
    } else if (!other_fault_) {
        other_fault_ = {Status::bad_check,
                        fmt::format("{} bytes came, but no intact frame; check the baud rate, parity and wiring",
                                    piece.raw.size())};
    }
    return false;
}

std::optional<Outcome> BusExchange::failure() const {
    if (was_echo())
        return Outcome{Status::wrong_length,
                       "the line echoed our own request; for a two-wire adapter, set echo = true (--echo)"};
    return own_fault_ ? own_fault_ : other_fault_;
}

} // namespace mcm
