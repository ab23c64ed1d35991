#include "engine/analyzer/damage.hpp"

#include "protocol/modbus/checksum.hpp"
#include "protocol/modbus/operation.hpp"

#include <ranges>

namespace mcm {
namespace {

constexpr std::size_t shortest_frame = 4;

/// For ASCII, the bytes that its digits spell, with one more so that the length is RTU's.
ByteBuffer as_binary(Bytes noise, Framing framing) {
    if (framing != Framing::ascii)
        return {noise.begin(), noise.end()};
    ByteBuffer bytes;
    for (std::size_t at = 0; at + 1 < noise.size(); ++at) {
        const int high = hex_digit(noise[at]);
        const int low = hex_digit(noise[at + 1]);
        if (high < 0 || low < 0)
            continue;
        bytes.push_back(static_cast<std::uint8_t>(high * 16 + low));
        ++at;
    }
    bytes.push_back(0);
    return bytes;
}

std::array<std::uint8_t, 2> header_of(const Frame& frame) {
    return {number(frame.unit), number(function_of(frame.pdu))};
}

bool has_header(Bytes bytes, const Frame& frame) {
    return !std::ranges::search(bytes, header_of(frame)).empty();
}

/// Whether `rest` goes on from the header to a good CRC.
bool completes(const Frame& frame, Bytes rest) {
    std::uint16_t crc = crc16(header_of(frame));
    return std::ranges::any_of(rest, [&crc](std::uint8_t byte) {
        crc = crc_step(crc, byte);
        return crc == 0;
    });
}

std::size_t distance_between(std::size_t a, std::size_t b) {
    return std::max(a, b) - std::min(a, b);
}

} // namespace

bool could_hide_request(Bytes noise, const Frame& reply, Framing framing) {
    const auto is_data = [](std::uint8_t byte) { return !is_idle(byte); };
    const auto first = std::ranges::find_if(noise, is_data);
    const auto end = std::ranges::find_if(noise | std::views::reverse, is_data).base();
    return end - first >= static_cast<std::ptrdiff_t>(shortest_frame) ||
           has_header(as_binary(noise, framing), reply);
}

bool resembles_request(Bytes noise, const Frame& reply, Framing framing) {
    const ByteBuffer bytes = as_binary(noise, framing);
    if (has_header(bytes, reply))
        return true;
    // A header of which a byte was lost, changed or added takes one to three bytes. Foreign ones may come before.
    for (std::size_t header = 1; header <= 6 && header < bytes.size(); ++header)
        if (completes(reply, Bytes(bytes).subspan(header)))
            return true;
    return false;
}

bool resembles_reply(Bytes noise, const Frame& request, Framing framing) {
    const ByteBuffer bytes = as_binary(noise, framing);
    if (!is_read(function_of(request.pdu)) || is_vendor_form(request.pdu) || bytes.size() < shortest_frame)
        return false;
    const std::size_t pdu_size = reply_size(request.pdu, Width::word);
    const std::size_t off = distance_between(bytes.size(), frame_size(Framing::rtu, pdu_size));
    const bool is_request_sized = distance_between(bytes.size(), frame_size(Framing::rtu, request.pdu.size())) <= 1;
    const std::array start{number(request.unit), request.pdu[0], low_byte(static_cast<unsigned>(pdu_size - 2))};
    // Where a request has much the same length, only the byte count tells the two apart.
    if (is_request_sized)
        return off <= 1 && std::ranges::equal(start, Bytes(bytes).first(start.size()));
    const auto is_near_start = [&bytes](std::uint8_t byte) {
        return std::ranges::count(Bytes(bytes).first(shortest_frame), byte) > 0;
    };
    return off <= 2 && std::ranges::count_if(start, is_near_start) >= 2;
}

bool is_damaged_copy(Bytes noise, const Frame& request) {
    ByteBuffer whole;
    encode_frame(Framing::rtu, request, whole);
    const auto same_start = static_cast<std::size_t>(std::ranges::mismatch(noise, whole).in1 - noise.begin());
    const auto same_end = static_cast<std::size_t>(
        std::ranges::mismatch(noise | std::views::reverse, whole | std::views::reverse).in1 - noise.rbegin());
    return distance_between(noise.size(), whole.size()) <= 1 &&
           same_start + same_end + 1 >= std::max(noise.size(), whole.size());
}

} // namespace mcm
