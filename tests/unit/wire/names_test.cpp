#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/network.hpp"
#include "support.hpp"

namespace mcm::test {

TEST_CASE("endpoints get their defaults") {
    const auto [typed, full] = GENERATE(table<std::string, std::string>({
        {"tcp://meter", "tcp://meter:502"},
        {"TCP://[::1]:1502", "tcp://[::1]:1502"},
        {"udp://:1502", "udp://:1502"},
        {"rtu+tcp://gateway:2000/", "rtu+tcp://gateway:2000"},
        {"rtu:/dev/ttyUSB0", "rtu:/dev/ttyUSB0,19200,8E1"},
        {"ascii:/dev/ttyUSB0,110", "ascii:/dev/ttyUSB0,110,7E1"},
        {"rtu:/dev/serial/by-path/pci-0000:00:14.0,14400,5m2",
         "rtu:/dev/serial/by-path/pci-0000:00:14.0,14400,5M2"},
    }));
    CHECK(format_endpoint(require(parse_endpoint(typed))) == full);
}

TEST_CASE("a wrong endpoint is told what to write") {
    const auto [typed, advice] = GENERATE(table<std::string, std::string>({
        {"/dev/ttyUSB0", "rtu:/dev/ttyUSB0"},
        {"meter:502", "tcp://meter:502"},
        {"tcp://::1", "brackets"},
        {"tcp:meter", "two slashes"},
        {"tcp://meter:70000", "1 to 65535"},
        {"rtu+tcp://gateway", "no usual port"},
        {"rtu:/dev/x,8N1", "baud rate"},
        {"rtu:/dev/x,9600,9N1", "data bits (5-8)"},
    }));
    CHECK_THAT(parse_endpoint(typed).error().message, Contains(advice));
}

TEST_CASE("addresses are offsets or references, never guesses") {
    const auto address = [](std::string_view text) { return format_address(require(parse_address(text))); };
    CHECK(address("40001") == "hr:0");
    CHECK(address("465536") == "hr:65535");
    CHECK(address("30010") == "ir:9");
    CHECK(address("10001") == "di:0");
    CHECK(address("00001") == "coil:0");
    CHECK(address("HR:0x10") == "hr:16");
    CHECK(address("hr:010") == "hr:10");
    CHECK_THAT(parse_address("256").error().message, Contains("hr:256") && Contains("40256"));
    for (const std::string_view wrong : {"40000", "465537", "50001", "hr:65536", "hr:-1", "xx:1", ""})
        CHECK_FALSE(parse_address(wrong));
}

TEST_CASE("durations need a unit and read back exactly") {
    CHECK(*parse_duration("1.5s") == 1500ms);
    CHECK(*parse_duration("1m") == 60s);
    CHECK(format_duration(1500ms) == "1500ms");
    CHECK_THAT(parse_duration("500").error().message, Contains("500ms"));
    for (const std::string_view wrong : {"-1s", "s", "1e99s", "99999999999999999999h", "1 parsec"})
        CHECK_FALSE(parse_duration(wrong));
}

TEST_CASE("times are written and read in UTC") {
    const WallTime time(1767607200123ms);
    CHECK(format_time(time) == "2026-01-05T10:00:00.123Z");
    CHECK(parse_time("2026-01-05T10:00:00.123Z") == time);
    CHECK_FALSE(parse_time("2026-02-30T10:00:00Z"));
}

TEST_CASE("networks match by prefix") {
    const auto allows = [](std::string_view network, const std::string& ip) {
        return require(parse_network(network)).contains(parse_ip(ip).value());
    };
    CHECK(allows("127.0.0.0/8", "127.9.9.9"));
    CHECK(allows("127.0.0.2", "::ffff:127.0.0.2"));
    CHECK_FALSE(allows("127.0.0.2/31", "127.0.0.1"));
    CHECK_FALSE(allows("0.0.0.0/0", "::1"));
    CHECK_FALSE(parse_network("127.0.0.1/33"));
}

TEST_CASE("lists of units") {
    CHECK(format_units(*parse_units("7, 1-3,2")) == "1-3,7");
    for (const std::string_view wrong : {"", "3-1", "256", "-1", "1-2-3"})
        CHECK_FALSE(parse_units(wrong));
}

} // namespace mcm::test
