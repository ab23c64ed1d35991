#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/operation.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

std::string encoded(Framing framing, std::string_view pdu, Unit unit) {
    ByteBuffer out;
    encode_frame(framing, {unit, hex(pdu), 0x0102}, out);
    return framing == Framing::ascii ? std::string(text_of(out)) : to_hex(out);
}

/// The intact frames in a stream that comes in pieces `gap` apart.
Lines frames_in(Framing framing, const std::vector<ByteBuffer>& pieces, Duration gap) {
    const auto framer = make_framer(framing, {});
    Lines frames;
    const auto drain = [&](Instant now) {
        while (const auto piece = framer->next(now))
            if (piece->kind == Piece::Kind::frame)
                frames.push_back(fmt::format("{}: {}", number(piece->frame.unit), to_hex(piece->frame.pdu)));
    };
    Instant now = start;
    for (const ByteBuffer& piece : pieces) {
        framer->push(piece, now);
        drain(now);
        drain(now += gap);
    }
    drain(never);
    return frames;
}

} // namespace

TEST_CASE("frames are encoded as the specifications give them") {
    CHECK(encoded(Framing::rtu, "03 00 10 00 02", Unit{7}) == "07 03 00 10 00 02 C5 A8");
    CHECK(encoded(Framing::ascii, "03 00 6B 00 03", Unit{17}) == ":1103006B00037E\r\n");
    CHECK(encoded(Framing::mbap, "03 00 6B 00 03", Unit{17}) == "01 02 00 00 00 06 11 03 00 6B 00 03");
}

TEST_CASE("requests match the manuals' worked frames") {
    const auto request = [](Function function, std::uint16_t address, std::uint16_t count,
                            const WordBuffer& values = {}, Width width = Width::word) {
        return to_hex(encode_request({Unit{11}, function, address, count, width}, values).bytes());
    };
    CHECK(request(Function::read_coils, 19, 37) == "01 00 13 00 25");
    CHECK(request(Function::read_discrete_inputs, 196, 22) == "02 00 C4 00 16");
    CHECK(request(Function::read_holding_registers, 107, 3) == "03 00 6B 00 03");
    CHECK(request(Function::read_input_registers, 8, 1) == "04 00 08 00 01");
    CHECK(request(Function::write_coil, 172, 1, {1}) == "05 00 AC FF 00");
    CHECK(request(Function::write_register, 1, 1, {3}) == "06 00 01 00 03");
    CHECK(request(Function::write_coils, 19, 10, {1, 0, 1, 1, 0, 0, 1, 1, 1, 0}) == "0F 00 13 00 0A 02 CD 01");
    CHECK(request(Function::write_registers, 1, 2, {10, 0x0102}) == "10 00 01 00 02 04 00 0A 01 02");
    CHECK(request(Function::write_registers, 7100, 2, {0xBD71, 0x42AA, 0xE148, 0x41B6}, Width::enron) ==
          "10 1B BC 00 02 08 BD 71 42 AA E1 48 41 B6");
}

TEST_CASE("a reply must fit its request") {
    const auto status = [](std::string_view request, std::string_view reply, Width width = Width::word) {
        return code(check_reply(hex(request), hex(reply), width).status);
    };
    CHECK(status("03 00 6B 00 03", "03 06 02 2B 00 00 00 64") == 0);
    CHECK(status("03 00 6B 00 03", "03 04 02 2B 00 00") == -35);
    CHECK(status("03 00 6B 00 01", "03 02 02 2B 00") == -35);
    CHECK(status("03 00 6B 00 01", "04 02 02 2B") == 254);
    CHECK(status("03 00 6B 00 01", "83 02") == 2);
    CHECK(status("03 17 D4 00 02", "03 08 00 00 42 03 D8 52 43 89") == -35);
    CHECK(status("03 17 D4 00 02", "03 08 00 00 42 03 D8 52 43 89", Width::either) == 0);

    SECTION("an exception code of zero is no success") {
        CHECK(status("03 00 6B 00 01", "83 00") == 4);
    }
    SECTION("a write's reply that echoes another address, count or value is a failure") {
        CHECK(status("10 00 01 00 02 04 00 0A 01 02", "10 00 01 00 02") == 0);
        CHECK(status("10 00 01 00 02 04 00 0A 01 02", "10 00 02 00 02") == -35);
        CHECK(status("0F 00 13 00 0A 02 CD 01", "0F 00 13 00 09") == -35);
        CHECK(status("06 00 01 00 03", "06 00 01 00 04") == -35);
    }
}

TEST_CASE("any split of a byte stream decodes alike") {
    const Framing framing = GENERATE(Framing::rtu, Framing::ascii, Framing::mbap);
    Dice dice(1);
    for (int round = 0; round < 300; ++round) {
        ByteBuffer stream;
        Lines expected;
        for (int exchange = 0; exchange < 6; ++exchange) {
            const auto unit = static_cast<Unit>(dice.between(1, 247));
            const std::size_t count = 1 + dice.below(20);
            const ByteBuffer address = dice.bytes(2);
            const ByteBuffer data = dice.bytes(count * 2);
            const bool read = dice.coin();
            Pdu request;
            request.add_byte(read ? 3 : 16).add(address).add_word(count);
            Pdu reply = read ? Pdu().add_byte(3) : request;
            (read ? reply : request).add_byte(data.size()).add(data);
            for (const Pdu& pdu : {request, reply}) {
                encode_frame(framing, {unit, pdu.bytes()}, stream);
                expected.push_back(fmt::format("{}: {}", number(unit), to_hex(pdu.bytes())));
            }
        }
        std::vector<ByteBuffer> pieces;
        for (Bytes rest = stream; !rest.empty(); rest = rest.subspan(pieces.back().size())) {
            const Bytes piece = rest.first(std::min(rest.size(), 1 + dice.below(dice.coin() ? 3 : 80)));
            pieces.emplace_back(piece.begin(), piece.end());
        }
        CAPTURE(round, to_hex(stream));
        REQUIRE(frames_in(framing, pieces, dice.coin() ? 35ms : 0ms) == expected);
    }
}

TEST_CASE("no framer loses a byte or holds many, whatever it is given") {
    const auto framer = make_framer(GENERATE(Framing::rtu, Framing::ascii, Framing::mbap), {});
    Dice dice(2);
    std::size_t balance = 0;
    for (int round = 0; round < 300; ++round) {
        const ByteBuffer bytes = dice.bytes(dice.below(200));
        framer->push(bytes, start);
        balance += bytes.size();
        while (const auto piece = framer->next(start))
            balance -= piece->raw.size();
        REQUIRE(balance == framer->pending().size());
        REQUIRE(balance < 600);
    }
}

TEST_CASE("ASCII takes lower case, restarts at a colon and checks the LRC") {
    const auto frames = [](std::string_view text) {
        return frames_in(Framing::ascii, {ByteBuffer(text.begin(), text.end())}, 0ms);
    };
    CHECK(frames("xx:1103:1103006b00037e\r\n") == Lines{"17: 03 00 6B 00 03"});
    CHECK(frames(":1103006B00037F\r\n").empty());
    CHECK(frames(":11G3006B00037E\r\n").empty());
}

} // namespace mcm::test
