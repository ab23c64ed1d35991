// What real buses and networks do to a master.

#include "engines/master_rig.hpp"

namespace mcm::test {
namespace {

constexpr std::string_view read_request = "07 03 00 10 00 02 C5 A8";
constexpr std::string_view read_reply = "07 03 04 12 34 56 78 E7 07";
constexpr std::string_view read_command = "{unit = 7, function = 3, address = 16, count = 2, interval = '10s'}";
const Lines right{"0: 4660 22136"};

std::string on_bus(std::string_view keys = "", std::string_view commands = read_command) {
    return master_file("rtu:/line", keys, commands);
}
std::string on_tcp(std::string_view keys = "", std::string_view commands = read_command) {
    return master_file("tcp://:502", keys, commands);
}

std::string two_reads(int second_unit = 7) {
    return fmt::format("{}, {{unit = {}, function = 3, address = 32, count = 2, interval = '10s'}}", read_command,
                       second_unit);
}

} // namespace

TEST_CASE("an RTU reply is found however it comes") {
    MasterRig rig(on_bus());
    REQUIRE(rig.request() == read_request);
    const auto deliver = [&rig](std::initializer_list<std::string_view> pieces, Duration gap) {
        for (const std::string_view piece : pieces) {
            rig.receive(piece);
            rig.pass(gap);
        }
    };
    SECTION("in pieces 35 ms apart") {
        deliver({"07", "03 04", "12 34 56 78 E7", "07"}, 35ms);
    }
    SECTION("in pieces 200 ms apart") {
        deliver({"07 03 04 12", "34 56 78 E7 07"}, 200ms);
    }
    SECTION("between idle bytes") {
        deliver({"00 FF 07 03 04 12 34 56 78 E7 07 FF 00"}, 5ms);
    }
    SECTION("after an idle byte and in pieces") {
        deliver({"FF 07 03", "04 12 34", "56 78 E7 07"}, 35ms);
    }
    SECTION("after noise that looks like the start of a long frame") {
        deliver({"07 03 F0", read_reply}, 60ms);
    }
    SECTION("after another unit's reply") {
        deliver({"09 03 04 00 01 00 02 A3 F2", read_reply}, 300ms);
    }
    SECTION("after a reply of another length or function") {
        deliver({with_crc("07 03 02 00 01"), with_crc("07 04 04 00 01 00 02"), read_reply}, 100ms);
    }
    SECTION("after another unit's reply that holds a false one") {
        const std::string outer = with_crc("09 03 0A " + with_crc("07 03 04 00 01 00 02") + " 00");
        deliver({outer.substr(0, 35), outer.substr(35), read_reply}, 35ms);
    }
    CHECK(rig.results() == right);
}

TEST_CASE("noise is counted") {
    MasterRig rig(on_bus());
    rig.request();
    rig.receive(fmt::format("00 FF {}", read_reply));
    rig.pass(10ms);
    CHECK_THAT(rig.records().at(0), Contains(R"("noise":2)"));
}

TEST_CASE("a reply that is not ours decides the status only if ours never comes") {
    const auto [bytes, result] = GENERATE(table<std::string, std::string>({
        {"", "-11:"},
        {"00 FF", "-11:"},
        {"09 03 04 00 01 00 02 A3 F2", "253:"},
        {with_crc("07 04 04 00 01 00 02"), "254:"},
        {with_crc("07 03 02 00 01"), "-35:"},
        {"07 03 04 12 34", "255:"},
        {"E0 1C 9A 55 31", "255:"},
    }));
    MasterRig rig(on_bus());
    rig.request();
    rig.receive(bytes);
    rig.pass(900ms);
    CHECK(rig.results().empty());
    rig.pass(200ms);
    CHECK(rig.results() == Lines{result});
}

TEST_CASE("a damaged reply is retried without waiting out the timeout") {
    MasterRig rig(on_bus("retries = 1"));
    rig.request();
    rig.receive("07 03 04 12 34 56 79 E7 07");
    CHECK(rig.request(100ms) == read_request);
    rig.receive(read_reply);
    CHECK(rig.results() == right);
}

TEST_CASE("a reply that also passes its CRC one byte early") {
    MasterRig rig(on_bus("", "{unit = 7, function = 3, address = 16, count = 1}"));
    for (int round = 0; round < 2; ++round) {
        rig.request();
        rig.receive("07 03 02 00 F0 30");
        rig.pass(10ms);
        rig.receive("00");
    }
    CHECK(rig.results() == Lines{"0: 240", "0: 240"});
    CHECK(rig.poller().counters().noise_bytes == 0);
}

TEST_CASE("an adapter that echoes") {
    SECTION("with echo, the request is consumed") {
        MasterRig rig(on_bus("echo = true"));
        rig.receive(fmt::format("{} {}", rig.request(), read_reply));
        CHECK(rig.results() == right);
    }
    SECTION("with echo, a write is not confirmed by its own echo") {
        MasterRig rig(on_bus("echo = true", "{unit = 7, function = 6, address = 16, db = 0}"));
        rig.feed(R"({"type":"set","db":0,"values":[42]})");
        rig.receive(rig.request());
        const std::string again = rig.request();
        CHECK(rig.results() == Lines{"-11:"});
        rig.receive(again + again);
        CHECK(rig.results() == Lines{"0: 42"});
    }
    SECTION("without it, the message names the option") {
        MasterRig rig(on_bus());
        rig.receive(fmt::format("{} {}", rig.request(), read_reply));
        rig.pass(2s);
        CHECK_THAT(rig.records().at(0), Contains("echo = true") && !Contains("values"));
    }
    SECTION("without it, an echo that is a valid reply gives no values") {
        MasterRig rig(on_bus("", "{unit = 7, function = 1, address = 0x0300, count = 24, interval = '10s'}"));
        rig.receive(rig.request());
        rig.pass(2s);
        CHECK(rig.results() == Lines{"-35:"});
    }
}

TEST_CASE("the pauses between requests") {
    const auto [keys, second_unit, pause] = GENERATE(table<std::string, int, Duration>({
        {"", 7, 2005us}, // 3.5 characters of 11 bits at 19200 baud
        {"guard_band = '9ms'", 7, 9ms},
        {"command_delay = '40ms'", 7, 40ms},
        {"unit_delay = '70ms'", 7, 2005us},
        {"unit_delay = '70ms'", 8, 70ms},
    }));
    MasterRig rig(on_bus(keys, two_reads(second_unit)));
    rig.request();
    rig.pass(20ms);
    rig.receive(read_reply);
    const Duration answered = rig.elapsed();
    rig.request();
    CHECK((rig.elapsed() - answered) / 1us == pause / 1us);
}

TEST_CASE("a pause after connecting") {
    MasterRig rig(on_tcp("connect_delay = '300ms'"));
    rig.request();
    CHECK(rig.elapsed() == 300ms);
}

TEST_CASE("a broadcast is sent once, and followed by the turnaround") {
    MasterRig rig(
        on_bus("retries = 3", fmt::format("{{unit = 0, function = 6, address = 16, db = 0, interval = '10s'}}, {}",
                                          read_command)));
    rig.feed(R"({"type":"set","db":0,"values":[42]})");
    CHECK(rig.request() == "00 06 00 10 00 2A 08 01");
    CHECK(rig.request(100ms).empty());
    CHECK(rig.request(10ms) == read_request);
    CHECK(rig.results() == Lines{"0: 42"});
}

TEST_CASE("units 254 and 255 work on a bus") {
    const int unit = GENERATE(254, 255);
    MasterRig rig(on_bus("", fmt::format("{{unit = {}, function = 3, address = 0}}", unit)));
    rig.request();
    const std::string reply = with_crc(fmt::format("{:02X} 03 02 00 05", unit));
    rig.receive("FF " + reply.substr(0, 8));
    rig.pass(20ms);
    rig.receive(reply.substr(8));
    rig.pass(60ms);
    CHECK(rig.results() == Lines{"0: 5"});
}

TEST_CASE("time on the wire does not count against the timeout") {
    MasterRig rig(master_file("rtu:/line,1200", "timeout = '200ms'",
                              "{unit = 7, function = 3, address = 0, count = 125, interval = '1m'}"));
    rig.request();
    rig.pass(150ms);
    for (const std::uint8_t byte : hex(with_crc("07 03 FA" + std::string(500, '1')))) {
        rig.pass(9167us);
        rig.receive(to_hex({&byte, 1}));
    }
    CHECK_THAT(rig.results().at(0), Catch::Matchers::StartsWith("0: 4369 4369"));
}

TEST_CASE("a line that never falls silent is reported") {
    MasterRig rig(on_bus("timeout = '100ms'"));
    for (int tick = 0; tick < 400; ++tick) {
        rig.pass(1ms);
        rig.receive("55");
    }
    CHECK(rig.results() == Lines{"-2:"});
}

TEST_CASE("Modbus/TCP replies are matched by transaction id") {
    MasterRig rig(on_tcp("", two_reads()));
    CHECK(rig.request() == "00 01 00 00 00 06 07 03 00 10 00 02");
    CHECK(rig.request(900ms).empty());
    CHECK(rig.request() == "00 05 00 00 00 06 07 03 00 20 00 02");
    const ByteBuffer both = hex("0001 0000 0007 07 03 04 1234 5678   0005 0000 0007 07 03 04 0001 0002");
    const std::size_t cut = GENERATE(range<std::size_t>(0, 26));
    rig.receive(to_hex(Bytes(both).first(cut)));
    rig.receive(to_hex(Bytes(both).subspan(cut)));
    CHECK(rig.results() == Lines{"-11:", "0: 1 2"});
}

TEST_CASE("with in_flight, replies may come in any order, once the device has echoed an id") {
    MasterRig rig(on_tcp("in_flight = 2", two_reads()));
    CHECK(hex(rig.request()).size() == 12);
    rig.receive("0001 0000 0007 07 03 04 1234 5678");
    rig.exchange("03 04 0001 0002");
    rig.results();
    CHECK(hex(rig.request()).size() == 24);
    rig.receive("0006 0000 0007 07 03 04 0001 0002   0003 0000 0007 07 03 04 1234 5678");
    CHECK(rig.results() == Lines{"0: 1 2", "0: 4660 22136"});
}

TEST_CASE("a connection is made anew") {
    MasterRig rig(on_tcp());
    rig.request();
    std::string failure = "-35:";
    SECTION("after an impossible header") {
        rig.receive("0001 0000 FFFF 07 03");
    }
    SECTION("after a length of zero") {
        rig.receive("0001 0000 0000");
    }
    SECTION("after a reply that broke off") {
        rig.receive("0001 0000 0007 07 03 04 12");
    }
    SECTION("after the peer hung up") {
        rig.hang_up();
        failure = "-37:";
    }
    rig.exchange("03 04 1234 5678");
    CHECK(rig.opens == 2);
    CHECK(rig.results() == Lines{failure, right[0]});
}

TEST_CASE("a link that cannot be opened is tried with growing pauses") {
    MasterRig rig(on_bus("", "{function = 3, address = 0, interval = '0ms'}"));
    rig.reachable = false;
    rig.pass(10s);
    CHECK(rig.opens < 16);
    CHECK(rig.results().front() == "-33:");
    rig.reachable = true;
    CHECK_FALSE(rig.request(1100ms).empty());
}

TEST_CASE("a module closes a connection that has been idle for its longest time") {
    Config config = config_of("[[port]]\nrole = 'master'\nlink = 'tcp://plc'\n"
                              "command = [{function = 3, address = 0, interval = '10m'}]\n");
    config.ports.front().master.longest_idle = 60s;
    SilentRecorder nowhere;
    Station station(config, nowhere, {.clock = [] { return start; }});
    Poller& poller = *station.ports().front().poller;
    Client client(poller.scheduler(0).endpoint(), poller.port(), poller.scheduler(0), poller.counters());
    REQUIRE(client.step(start).open);
    client.opened(start);
    const std::string transaction = to_hex(client.step(start).send).substr(0, 5);
    client.received(hex(transaction + " 0000 0005 01 03 02 0000"), start);
    CHECK(client.step(start).wake == start + 60s);
    CHECK(!client.step(start + 59s).close);
    CHECK(client.step(start + 60s).close);
}

} // namespace mcm::test
