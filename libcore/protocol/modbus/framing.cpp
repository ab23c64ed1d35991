#include "protocol/modbus/framing.hpp"

#include "protocol/modbus/ascii_framer.hpp"
#include "protocol/modbus/checksum.hpp"
#include "protocol/modbus/mbap_framer.hpp"
#include "protocol/modbus/rtu_framer.hpp"

namespace mcm {
namespace {

void encode_rtu(const Frame& frame, ByteBuffer& out) {
    const std::size_t start = out.size();
    out.push_back(number(frame.unit));
    append(out, frame.pdu);
    const std::uint16_t crc = crc16(Bytes(out).subspan(start));
    out.push_back(low_byte(crc));
    out.push_back(high_byte(crc));
}

void encode_ascii(const Frame& frame, ByteBuffer& out) {
    const auto put = [&out](unsigned byte) {
        const Bytes digits = bytes_of("0123456789ABCDEF");
        out.push_back(digits[byte >> 4U]);
        out.push_back(digits[byte & 15U]);
    };
    out.push_back(':');
    put(number(frame.unit));
    for (const std::uint8_t byte : frame.pdu)
        put(byte);
    put(low_byte(unsigned{lrc(frame.pdu)} - number(frame.unit)));
    append(out, bytes_of("\r\n"));
}

void encode_mbap(const Frame& frame, ByteBuffer& out) {
    const auto length = static_cast<unsigned>(frame.pdu.size() + 1);
    const std::size_t start = out.size();
    out.resize(start + 6 + length);
    std::uint8_t* at = &out[start];
    for (const unsigned word : {unsigned{frame.transaction}, 0U, length}) {
        *at++ = high_byte(word);
        *at++ = low_byte(word);
    }
    *at++ = number(frame.unit);
    std::ranges::copy(frame.pdu, at);
}

} // namespace

void encode_frame(Framing framing, const Frame& frame, ByteBuffer& out, QuirkSet quirks) {
    switch (framing) {
    case Framing::rtu: encode_rtu(frame, out); break;
    case Framing::ascii: encode_ascii(frame, out); break;
    case Framing::mbap: encode_mbap(frame, out); break;
    }
    if (framing == Framing::rtu && quirks.has(Quirk::swapped_crc))
        std::swap(out[out.size() - 2], out.back());
}

std::unique_ptr<Framer> make_framer(Framing framing, const FramerOptions& options) {
    if (framing == Framing::rtu)
        return std::make_unique<RtuFramer>(options);
    if (framing == Framing::ascii)
        return std::make_unique<AsciiFramer>(options);
    return std::make_unique<MbapFramer>(options);
}

} // namespace mcm
