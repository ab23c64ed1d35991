#include "protocol/modbus/bent_reply.hpp"

#include <algorithm>
#include <bit>

namespace mcm {

namespace {

bool carries_data(Bytes pdu) {
    const FunctionInfo* info = find_function(static_cast<Function>(pdu[0]));
    return info != nullptr && info->max_read > 0 && pdu.size() > 2;
}

bool holds_reply(Framing framing, const Frame& request, Width width, Bytes heard, QuirkSet quirks) {
    const auto framer = make_framer(framing, {.replies_only = true, .quirks = quirks});
    if (width == Width::enron)
        framer->expect_enron(0);
    framer->push(heard, {});
    width = reply_width(width, quirks);
    Pdu scratch;
    while (const auto piece = framer->next(never)) {
        const Frame& frame = piece->frame;
        // The echo of a request is no reply, however it is read.
        if (piece->kind != Piece::Kind::frame || !is_from(request.unit, frame.unit, framing, quirks) ||
            (frame.transaction != request.transaction && !quirks.has(Quirk::transaction_id)) ||
            (carries_data(request.pdu) && std::ranges::equal(frame.pdu, request.pdu)))
            continue;
        if (check_reply(request.pdu, straighten_reply(request.pdu, frame.pdu, width, quirks, scratch), width)
                .answered())
            return true;
    }
    return false;
}

Pdu bend_data(Bytes reply, QuirkSet quirks) {
    constexpr std::size_t padding = 10;
    ByteBuffer data(reply.begin() + 2, reply.end());
    if (quirks.has(Quirk::wide_registers) && !holds_bits(*table_of(function_of(reply))) &&
        data.size() / 2 * (2 + padding) <= 246)
        for (std::size_t end = data.size(); end >= 2; end -= 2)
            data.insert(data.begin() + static_cast<std::ptrdiff_t>(end), padding, 0);
    if (quirks.has(Quirk::extra_registers) && !holds_bits(*table_of(function_of(reply))) && data.size() <= 246)
        data.insert(data.end(), 2, 0);
    Pdu bent;
    bent.add_byte(reply[0]);
    if (quirks.has(Quirk::two_byte_count))
        bent.add_byte(0);
    bent.add_byte(data.size()).add(data);
    if (quirks.has(Quirk::extra_bytes) && bent.size() + 2 <= Pdu::max_size)
        bent.add_word(0x5A5A);
    return bent;
}

} // namespace

Width reply_width(Width width, QuirkSet quirks) {
    return quirks.has(Quirk::wide_registers) && width != Width::enron ? Width::any : width;
}

Bytes straighten_reply(Bytes request, Bytes reply, Width width, QuirkSet quirks, Pdu& scratch) {
    if (quirks.empty() || reply.size() > Pdu::max_size + 1 || function_of(reply) != function_of(request))
        return reply;
    if (!carries_data(reply) || request.size() < 5) {
        const PduLength length = pdu_length(reply, Direction::reply);
        const bool cuts = quirks.has(Quirk::extra_bytes) && length.kind == PduLength::Kind::known &&
                          !(width == Width::enron && function_of(reply) == Function::write_register);
        return cuts ? reply.first(std::min(length.bytes, reply.size())) : reply;
    }
    const std::size_t start = quirks.has(Quirk::two_byte_count) && reply[1] == 0 ? 3 : 2;
    std::size_t count = reply[start - 1];
    Bytes data = reply.subspan(start);
    if (quirks.has(Quirk::extra_bytes) && count <= data.size()) {
        if (holds_bits(*table_of(function_of(reply))))
            count = std::min<std::size_t>(count, (word_at(request, 3) + 7U) / 8);
        data = data.first(count);
    }
    if (const std::size_t asked = word_at(request, 3) * std::size_t{2};
        quirks.has(Quirk::extra_registers) && (width == Width::word || width == Width::either) &&
        !holds_bits(*table_of(function_of(reply))) && count == data.size() && count > asked && count % 2 == 0) {
        count = asked;
        data = data.first(count);
    }
    scratch.clear();
    return scratch.add_byte(reply[0]).add_byte(count).add(data).bytes();
}

bool is_from(Unit asked, Unit unit, Framing framing, QuirkSet quirks) {
    return unit == asked || (framing == Framing::mbap ? quirks.has(Quirk::unit_id)
                                                      : unit == Unit::broadcast && quirks.has(Quirk::unit_zero));
}

QuirkSet find_cure(Framing framing, const Frame& request, Width width, Bytes heard, QuirkSet quirks) {
    if (heard.empty() || holds_reply(framing, request, width, heard, quirks))
        return {};
    std::vector<Quirk> candidates;
    for (std::size_t index = 0; index < all_quirks.size(); ++index)
        if (const auto quirk = static_cast<Quirk>(index);
            all_quirks[index].occurs_in(framing) && !quirks.has(quirk) && quirk != Quirk::write_by_16)
            candidates.push_back(quirk);
    // Any bytes can be made to fit by enough of them, so no more than three are tried together.
    for (int size = 1; size <= 3; ++size) {
        for (unsigned chosen = 1; chosen < 1U << candidates.size(); ++chosen) {
            if (std::popcount(chosen) != size)
                continue;
            QuirkSet cure;
            for (std::size_t index = 0; index < candidates.size(); ++index)
                if ((chosen >> index & 1U) != 0)
                    cure |= candidates[index];
            if (holds_reply(framing, request, width, heard, quirks | cure))
                return cure;
        }
    }
    return {};
}

void add_cure(Outcome& refusal, Bytes request, QuirkSet quirks) {
    const Function function = function_of(request);
    if (refusal.status == Status::illegal_function && !quirks.has(Quirk::write_by_16) &&
        (function == Function::write_register || function == Function::mask_write_register))
        refusal.error += "; " + name_cure(Quirk::write_by_16);
}

void encode_bent_reply(Framing framing, const Frame& straight, QuirkSet quirks, ByteBuffer& out) {
    if (quirks.empty())
        return encode_frame(framing, straight, out);
    Frame reply = straight;
    const auto plays = [&](Quirk quirk) { return quirks.has(quirk) && info_of(quirk).occurs_in(framing); };
    const Pdu pdu = carries_data(reply.pdu) ? bend_data(reply.pdu, quirks) : Pdu(reply.pdu);
    reply.pdu = pdu.bytes();
    if (plays(Quirk::transaction_id))
        reply.transaction = 0;
    if (plays(Quirk::unit_id))
        reply.unit = static_cast<Unit>(number(reply.unit) + 1);
    if (plays(Quirk::unit_zero))
        reply.unit = Unit::broadcast;
    const std::size_t start = out.size();
    encode_frame(framing, reply, out, quirks);
    if (plays(Quirk::mbap_length))
        out[start + 5] = 6;
    if (plays(Quirk::ascii_start))
        out[start] = '>';
}

} // namespace mcm
