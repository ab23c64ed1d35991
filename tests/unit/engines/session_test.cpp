// What real buses and networks do to a slave.

#include "engines/slave_rig.hpp"

namespace mcm::test {
namespace {

constexpr std::string_view own_request = "07 03 00 10 00 02 C5 A8";
constexpr std::string_view own_reply = "07 03 04 12 34 56 78 E7 07";

std::string bus_slave(std::string_view keys = "") {
    return slave_file(
        "rtu:/line",
        fmt::format("unit = 7\ntag = [{{name = 'v', address = 'hr:16', type = 'u32', value = 0x12345678}}]\n{}",
                    keys));
}

} // namespace

TEST_CASE("a slave on a bus answers its own request") {
    SlaveRig rig(bus_slave());
    const auto quietly = [&rig](std::initializer_list<std::string_view> pieces) {
        for (const std::string_view piece : pieces)
            CHECK(rig.hear(piece, 10ms).empty());
    };
    SECTION("after an old fragment") {
        quietly({"07 03 00"});
    }
    SECTION("after the start of a long write") {
        quietly({"07 10 00 10 00 7B F6 01 02"});
    }
    SECTION("after idle bytes") {
        quietly({"FF 00"});
    }
    SECTION("after an unknown function for another unit") {
        quietly({"09 41 01 02 D3 FD"});
    }
    SECTION("after requests to dead units") {
        quietly({with_crc("09 03 04 00 00 02"), with_crc("09 03 04 00 00 02"), with_crc("0A 01 00 00 00 08")});
    }
    SECTION("after a reply that broke off") {
        quietly({with_crc("09 03 00 00 00 64"), "09 03 C8 00 01"});
    }
    SECTION("after another unit's exception") {
        quietly({with_crc("09 03 00 00 00 01"), with_crc("09 83 02")});
    }
    SECTION("after a damaged request of its own") {
        quietly({"07 06 00 10 00 2A 00 00"});
    }
    SECTION("and not one that is only data in another's frames") {
        const std::string inner = with_crc("07 06 00 10 00 2A");
        const std::string reply = with_crc("09 03 08 " + inner);
        const std::string write = with_crc("09 10 00 00 00 04 08 " + inner);
        quietly({with_crc("09 03 00 00 00 04"), reply.substr(0, 9), inner, reply.substr(33), write.substr(0, 44),
                 write.substr(44)});
    }
    CHECK(rig.hear(own_request) == own_reply);
    CHECK(rig.records().empty());
}

TEST_CASE("a slave never misses its request in random traffic") {
    SlaveRig rig(bus_slave());
    Dice dice(3);
    for (int round = 0; round < 1500; ++round) {
        const std::string other = fmt::format("{:02X}", dice.between(8, 255));
        const std::size_t count = 1 + dice.below(30);
        const std::string address = to_hex(dice.bytes(2));
        const std::string data = fmt::format("{:02X} {}", count * 2, to_hex(dice.bytes(count * 2)));
        const bool read = dice.coin();
        std::string traffic = with_crc(
            fmt::format("{} {} {} {:04X} {}", other, read ? "03" : "10", address, count, read ? "" : data));
        std::string reply = with_crc(read ? fmt::format("{} 03 {}", other, data)
                                          : fmt::format("{} 10 {} {:04X}", other, address, count));
        if (dice.below(3) == 0)
            reply.resize(dice.below(reply.size() / 3) * 3); // dead, or dying
        CAPTURE(round, traffic, reply);
        REQUIRE(rig.hear(traffic, dice.coin() ? 0ms : 5ms).empty());
        REQUIRE(rig.hear(reply, dice.coin() ? 0ms : 5ms).empty());
        REQUIRE(rig.hear(own_request) == own_reply);
    }
}

TEST_CASE("a slave keeps out of vendors' frames on an unbiased bus") {
    SlaveRig rig(bus_slave());
    Dice dice(4);
    const std::array<std::string, 4> strays{"", "00", "FF", "FF 00"};
    const std::array<std::string, 3> insides{"", with_crc("00 06 00 10 DE AD"), with_crc("07 06 00 10 DE AD")};
    for (int round = 0; round < 1000; ++round) {
        Lines traffic;
        for (std::size_t frames = 1 + dice.below(3); frames > 0; --frames) {
            const std::string frame = with_crc(fmt::format(
                "{:02X} {:02X} {} {} {}", dice.between(8, 247), dice.between(0x41, 0x48),
                to_hex(dice.bytes(dice.below(8))), insides.at(dice.below(3)), to_hex(dice.bytes(dice.below(8)))));
            traffic.push_back(fmt::format("{} {} {}", strays.at(dice.below(4)), frame, strays.at(dice.below(4))));
            CAPTURE(round, traffic);
            REQUIRE(rig.hear(traffic.back(), 10ms).empty());
        }
        CAPTURE(round, traffic);
        REQUIRE(rig.hear(own_request) == own_reply);
    }
    CHECK(rig.records().empty());
}

TEST_CASE("a request in pieces is read whole") {
    SlaveRig rig(bus_slave());
    const Duration gap = GENERATE(1ms, 35ms, 300ms);
    for (const std::string_view piece : {"07", "03 00", "10 00 02 C5"})
        CHECK(rig.hear(piece, gap).empty());
    CHECK(rig.hear("A8") == own_reply);
}

TEST_CASE("an unknown function for our unit gets exception 1") {
    CHECK(SlaveRig(bus_slave()).hear(with_crc("07 41 01 02")) == with_crc("07 C1 01"));
}

TEST_CASE("a broadcast is applied in silence") {
    SlaveRig rig(bus_slave());
    CHECK(rig.hear("00 06 00 10 00 2A 08 01").empty());
    CHECK(rig.hear(with_crc("00 03 00 10 00 01")).empty());
    CHECK(rig.records().size() == 1);
    CHECK(rig.hear(own_request) == with_crc("07 03 04 00 2A 56 78"));
}

TEST_CASE("a write that promises more bytes than it has writes nothing") {
    SlaveRig rig(bus_slave());
    CHECK(rig.hear("07 10 00 10 00 03 06 00 01 00 02 44 3B") == with_crc("07 90 03"));
    rig.hear("00 00");
    CHECK(rig.hear(own_request) == own_reply);
    CHECK(rig.records().empty());
}

TEST_CASE("a slave keeps the silence and its response delay") {
    const auto [keys, pause] = GENERATE(table<std::string, Duration>(
        {{"", 2006us}, {"response_delay = '30ms'", 30ms}, {"guard_band = '9ms'", 9ms}}));
    SlaveRig rig(bus_slave(keys));
    CHECK(rig.hear(own_request, pause - 10us).empty());
    CHECK(rig.hear("", 20us) == own_reply);
}

TEST_CASE("a slave with echo does not obey its own reply") {
    SlaveRig rig(bus_slave("echo = true"));
    const std::string write = with_crc("07 06 00 01 00 03");
    CHECK(rig.hear(write, 10ms) == write);
    CHECK(rig.hear(write, 10ms).empty());
    CHECK(rig.hear(write, 10ms) == write);
}

TEST_CASE("listen-only mode lasts until a restart") {
    SlaveRig rig(bus_slave());
    CHECK(rig.hear(with_crc("07 08 0004 0000")).empty());
    CHECK(rig.hear(own_request).empty());
    CHECK(rig.hear(with_crc("07 08 0001 0000")).empty());
    CHECK(rig.hear(with_crc("07 08 000E 0000")) == with_crc("07 08 000E 0001"));
}

TEST_CASE("joined TCP requests are answered in one write") {
    SlaveRig rig(slave_file("tcp://:502"));
    CHECK(rig.hear("0001 0000 0006 01 06 0000 0005  0002 0000 0006 01 03 0000 0001  0003 00") ==
          "00 01 00 00 00 06 01 06 00 00 00 05 00 02 00 00 00 05 01 03 02 00 05");
    CHECK(rig.writes == 1);
    CHECK(rig.hear("00 0002 01 07") == "00 03 00 00 00 03 01 07 00");
}

TEST_CASE("an impossible header or a stalled frame closes the connection") {
    SlaveRig rig(slave_file("tcp://:502"));
    SECTION("at once") {
        CHECK(
            rig.hear(GENERATE("0001 0000 0000", "0001 0000 0001 01", "0001 0000 FFFF 01 03", "47 45 54 20 2F"), 1ms)
                .empty());
    }
    SECTION("after a wait") {
        rig.hear("0001 0000 0006 01 03", 2s);
        CHECK_FALSE(rig.closed);
        rig.hear("", 2s);
    }
    CHECK(rig.closed);
}

TEST_CASE("faults on demand") {
    const auto under = [](std::string_view rule, Duration span = 100ms) {
        Faults faults({require(parse_fault(rule))}, 1, 1s);
        SlaveRig rig(bus_slave(), &faults);
        const std::string sent = rig.hear(own_request, span);
        return fmt::format("{} x{}", sent, rig.writes);
    };
    CHECK(under("drop", 5s) == " x0");
    CHECK(under("disconnect", 5s) == " x0");
    CHECK(under("drop:0") == fmt::format("{} x1", own_reply));
    CHECK(under("delay") == " x0");
    CHECK(under("delay", 1100ms) == fmt::format("{} x1", own_reply));
    CHECK(under("split") == fmt::format("{} x2", own_reply));
    CHECK_THAT(under("noise"), Catch::Matchers::EndsWith(fmt::format(" {} x1", own_reply)));
    CHECK(under("bad_crc") == "07 03 04 12 34 56 79 E7 07 x1");
    CHECK(under("wrong-unit:100%") == with_crc("08 03 04 12 34 56 78") + " x1");
    CHECK(under("exception") == with_crc("07 83 04") + " x1");
    CHECK_FALSE(parse_fault("drop:2"));
}

} // namespace mcm::test
