#include "engine/analyzer/direction_judge.hpp"

#include "engine/analyzer/damage.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm {
namespace {

/// A frame that comes this long after a request is the next request, unless its unit is known to be slow.
constexpr Duration usual_patience = 450ms;
/// After so many requests without a reply, a unit is taken for dead.
constexpr int silences_of_the_dead = 3;

/// Whether a master could mean this: the reply to a read of 17 to 24 bits has the length of a request.
bool is_sensible_request(Bytes pdu) {
    if (!has_valid_length(pdu, Direction::request) || !is_read(function_of(pdu)))
        return !is_exception(pdu) &&
               (has_valid_length(pdu, Direction::request) || !has_valid_length(pdu, Direction::reply));
    const std::size_t count = word_at(pdu, 3);
    return count > 0 && count <= find_function(function_of(pdu))->max_read && word_at(pdu, 1) + count <= table_size;
}

bool has_unmistakable_reply(Bytes request) {
    return is_read(function_of(request)) && !is_vendor_form(request) &&
           reply_size(request, Width::word) != request.size();
}

bool is_echoed(Bytes request) {
    return is_write(function_of(request)) || function_of(request) == Function::diagnostics;
}

} // namespace

bool DirectionJudge::is_too_late(const Frame& frame, Stamp time, const HeardRequest& awaited,
                                 const Route& route) const {
    if (!time || !awaited.time)
        return false;
    const Duration gap = *time - *awaited.time - route.resolution;
    if (std::ranges::equal(frame.pdu, awaited.pdu))
        return gap >= usual_patience;
    Duration patience = usual_patience;
    if (const auto habits = habits_.find(frame.unit); habits != habits_.end() && habits->second.slowest) {
        // Only a read is known to be as quick as the reads before it.
        patience = 4 * *habits->second.slowest + 50ms;
        if (!is_read(function_of(frame.pdu)) || is_vendor_form(awaited.pdu))
            patience = std::max(patience, usual_patience);
    }
    return gap >= patience + route.byte_time * static_cast<int>(frame_size(route.framing, frame.pdu.size()));
}

Piece DirectionJudge::request_form(const Piece& piece, Framing framing) {
    const Bytes pdu = piece.frame.pdu;
    if (framing != Framing::rtu || piece.raw.back() != 0 || !is_read(function_of(pdu)))
        return piece;
    const Bytes shorter = pdu.first(pdu.size() - 1);
    if (!has_valid_length(shorter, Direction::request) || !is_sensible_request(shorter))
        return piece;
    return {Piece::Kind::frame, piece.raw.first(piece.raw.size() - 1), {piece.frame.unit, shorter}};
}

DirectionJudge::Verdict DirectionJudge::judge(const Piece& piece, Stamp time, std::optional<std::size_t> side,
                                              const HeardRequest* awaited, const Route& route) const {
    const Frame& frame = piece.frame;
    const Bytes pdu = frame.pdu;
    const Bytes request_pdu = request_form(piece, route.framing).frame.pdu;
    const bool is_same = awaited != nullptr && std::ranges::equal(request_pdu, awaited->pdu);
    const auto fits = [&] { return awaited != nullptr && judge_reply(awaited->pdu, pdu, route).ok(); };
    const bool as_request = has_valid_length(request_pdu, Direction::request);
    const bool as_reply = has_valid_length(pdu, Direction::reply);
    if (as_reply && (!as_request || !is_sensible_request(request_pdu)))
        return Verdict::reply;
    if (awaited == nullptr)
        return Verdict::request;
    if (side && (as_request == as_reply || fits()))
        return side != awaited->side ? Verdict::reply : Verdict::request;
    // A quirk can give a reply the length of a request.
    const bool is_bent = !as_reply && is_read(function_of(pdu)) && !is_vendor_form(awaited->pdu);
    if (as_request && (is_vendor_form(awaited->pdu) || (!as_reply && !(is_bent && fits()))))
        return Verdict::request;
    if ((is_same && !is_echoed(pdu)) || is_too_late(frame, time, *awaited, route) || !(is_bent || fits()))
        return Verdict::request;
    const auto habits = habits_.find(frame.unit);
    if (as_reply && !is_same && habits != habits_.end() && habits->second.silences >= silences_of_the_dead)
        return Verdict::request;
    return is_same || (is_bent && !as_request) ? Verdict::reply : Verdict::reply_unless_answered;
}

bool DirectionJudge::is_answered(const Frame& frame, const Piece& next, const Route& route) {
    if (next.kind != Piece::Kind::frame)
        return resembles_reply(next.raw, frame, route.framing);
    return next.frame.unit == frame.unit && !is_sensible_request(next.frame.pdu) &&
           judge_reply(frame.pdu, next.frame.pdu, route).answered();
}

void DirectionJudge::note(const Frame& frame, Direction direction, Stamp time, const HeardRequest* awaited) {
    Habits& habits = habits_[frame.unit];
    if (direction == Direction::request) {
        if (habits.silences < silences_of_the_dead && has_unmistakable_reply(frame.pdu))
            ++habits.silences;
        return;
    }
    habits.silences = 0;
    if (awaited != nullptr && awaited->time && time)
        habits.slowest = std::max(habits.slowest.value_or(Duration()), *time - *awaited->time);
}

} // namespace mcm
