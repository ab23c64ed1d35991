#include "engine/gateway/station.hpp"
#include "support.hpp"

namespace mcm::test {

namespace {

/// One station on a made-up clock, whose ports are driven by hand.
class Site {
public:
    Site(const std::string& toml, Station::Options options)
        : station_(config_of(toml), printed.recorder(), with_clock(std::move(options))) {}

    /// Answers each request that is due with what `device` gives, or for an empty PDU lets it time out.
    void poll(const std::function<Pdu(const Request&)>& device) {
        Scheduler& link = station_.ports().front().poller->scheduler(0);
        while (const auto request = link.next_request(now)) {
            const Pdu reply = device(*request);
            link.sent(*request);
            link.finished({*request,
                           reply.size() == 0 ? Outcome{Status::no_reply, "no reply"}
                                             : check_reply(request->pdu.bytes(), reply.bytes(), request->width),
                           reply.bytes()},
                          now);
        }
    }

    void poll(std::string_view reply) {
        poll([reply](const Request& /*request*/) { return Pdu(hex(reply)); });
    }

    void feed(const Lines& lines) {
        for (const std::string& line : lines) {
            JsonRecord record;
            require(record.parse(line));
            require(station_.feed(record));
        }
    }

    std::string ask(std::string_view pdu, Unit unit = Unit::usual) {
        Pdu reply;
        const Caller client;
        const ByteBuffer request = hex(pdu);
        Exchange exchange{{unit, request}, client, reply, now};
        station_.ports().back().server->handle(exchange);
        return to_hex(reply.bytes());
    }

    Station& station() { return station_; }

    Instant now = start;
    Printed printed;

private:
    Station::Options with_clock(Station::Options options) {
        options.clock = [this] { return now; };
        return options;
    }

    Station station_;
};

std::string gateway_file(std::string_view master, std::string_view slave) {
    return fmt::format("[[port]]\nname = 'm'\nrole = 'master'\nlink = 'tcp://:1'\n{}\n"
                       "[[port]]\nname = 's'\nrole = 'slave'\nlink = 'tcp://:2'\n{}\n",
                       master, slave);
}

std::string random_gateway(Dice& dice) {
    constexpr std::array types{"u16", "i16", "u32", "f32", "bit:3"};
    const auto tag = [&](int name, bool served) {
        return fmt::format("{{name = 't{}', unit = {}, address = '{}:{}', type = '{}', {}}},", name,
                           dice.between(1, 2), dice.below(4) == 0 ? "ir" : "hr", dice.below(24),
                           types[dice.below(types.size())],
                           served || dice.coin() ? "order = 'CDAB'" : "missing = 3");
    };
    std::string polled;
    std::string served;
    std::string commands;
    for (int name = 0; name < 6; ++name) {
        polled += tag(name, false);
        served += tag(name + 1, true);
    }
    for (std::size_t count = dice.below(4); count > 0; --count)
        commands += fmt::format(
            "{{unit = {}, function = 3, address = {}, count = {}{}}},", dice.between(1, 2), dice.below(24),
            dice.between(1, 4),
            dice.coin() ? "" : fmt::format(", db = {}{}", dice.below(24), dice.coin() ? "" : ", on_error = 9"));
    constexpr std::array policies{"", "on_stale = 'exception'", "on_stale = 'last'", "stale_after = '1500ms'"};
    return gateway_file(fmt::format("error_pointer = 26\ntag = [{}]\ncommand = [{}]", polled, commands),
                        fmt::format("unit = '1-2'\n{}\ntag = [{}]", policies[dice.below(policies.size())], served));
}

} // namespace

TEST_CASE("a file serves the same values as a pipe and in one process") {
    Dice dice(GENERATE(range(0U, 40U)));
    const std::string file = random_gateway(dice);
    CAPTURE(file);
    Site whole(file, {.is_gateway = true});
    Site master(file, {.slaves = false});
    Site slave(file, {.masters = false, .has_feed = true});
    for (unsigned scan = 0; scan < 4; ++scan) {
        std::string differences;
        for (const Unit unit : {Unit{1}, Unit{2}})
            for (std::size_t read = 0; read < 60; ++read)
                if (const std::string pdu = fmt::format("{:02} {:04X} 0001", 3 + read % 2, read / 2);
                    whole.ask(pdu, unit) != slave.ask(pdu, unit))
                    differences += fmt::format("unit {}, {}; ", number(unit), pdu);
        CHECK_THAT(differences, Catch::Matchers::Equals(""));

        const std::size_t seed = dice.below(1000);
        const auto device = [seed](const Request& request) {
            const Bytes pdu = request.pdu.bytes();
            Dice own(static_cast<unsigned>(seed * 7919 + word_at(pdu, 1) * std::size_t{31} + number(request.unit)));
            if (own.below(4) == 0)
                return own.coin() ? Pdu() : exception_reply(pdu, Status::illegal_address);
            WordBuffer words(word_at(pdu, 3));
            std::ranges::generate(words, [&own] { return static_cast<std::uint16_t>(own.below(9)); });
            return Pdu().add_byte(pdu[0]).add_registers(words);
        };
        whole.now = master.now = slave.now += 1s;
        whole.poll(device);
        master.poll(device);
        for (const std::string& line : master.printed.take()) {
            JsonRecord record;
            require(record.parse(line));
            static_cast<void>(slave.station().feed(record)); // a value may not fit its served type
        }
    }
}

TEST_CASE("a linked tag is served only while its source is good") {
    Site site(gateway_file("tag = [{name = 'a', address = 'hr:50', type = 'i16', missing = 0x8000}]",
                           "stale_after = '5s'\ntag = [{name = 'a', address = 'hr:1'}]"),
              {.is_gateway = true});
    CHECK(site.ask("03 0000 0002") == "83 0B");
    CHECK(site.ask("03 0000 0001") == "03 02 00 00");
    site.poll("03 02 0007");
    CHECK(site.ask("03 0001 0001") == "03 02 00 07");

    site.now += 1s;
    SECTION("not when it is silent, refuses, has no data, or has a value that does not fit") {
        site.poll(GENERATE("", "83 02", "03 02 8000", "03 02 FFFF"));
    }
    SECTION("not when nothing renews it") {
        site.now += 5s;
    }
    SECTION("not when its unit is disabled") {
        site.feed({R"({"type":"slave","unit":1,"enabled":false})"});
        site.feed({R"({"type":"slave","unit":1,"enabled":true})"});
    }
    SECTION("not while a slow reader holds polling back") {
        site.station().set_congested(true);
        site.now += 5s;
        site.station().set_congested(false);
    }
    CHECK(site.ask("03 0001 0001") == "83 0B");
    site.now += 1s;
    site.poll("03 02 0008");
    CHECK(site.ask("03 0001 0001") == "03 02 00 08");
}

TEST_CASE("database words are stale only by choice") {
    const bool chosen = GENERATE(false, true);
    Site site(gateway_file("command = [{function = 1, address = 0, count = 2, db = 17}]",
                           chosen ? "on_stale = 'exception'" : ""),
              {});
    site.poll("01 01 03");
    CHECK(site.ask("03 0001 0001") == "03 02 00 06");
    site.now += 1s;
    site.poll("");
    CHECK(site.ask("03 0001 0001") == (chosen ? "83 0B" : "03 02 00 06"));
    CHECK(site.ask("03 0002 0001") == "03 02 00 00");
}

TEST_CASE("a value that an on-change command could not write is not served as taken") {
    Site site(gateway_file("command = [{enable = 'on-change', function = 6, address = 9, db = 0}]",
                           "on_stale = 'exception'"),
              {});
    site.ask("06 0000 0005");
    site.poll("86 03");
    CHECK(site.ask("03 0000 0001") == "83 0B");
    site.now += 1min;
    site.poll("06 0009 0005");
    CHECK(site.ask("03 0000 0001") == "03 02 00 05");
}

TEST_CASE("with --changes, a master repeats a value before it goes stale down the pipe") {
    const std::string file = gateway_file("tag = [{name = 'a', address = 'hr:50'}]",
                                          "stale_after = '9s'\ntag = [{name = 'a', address = 'hr:1'}]");
    Site master(file, {.slaves = false, .poll = {.changes_only = true}});
    Site slave(file, {.masters = false});
    std::size_t records = 0;
    for (int second = 0; second < 30; ++second, master.now = slave.now += 1s) {
        master.poll("03 02 0007");
        const Lines lines = master.printed.take();
        records += lines.size();
        slave.feed(lines);
        CHECK(slave.ask("03 0001 0001") == "03 02 00 07");
    }
    CHECK(records == 20);
}

TEST_CASE("a port with tags alone has one word in its error list") {
    Site site(gateway_file("error_pointer = 7\ntag = [{name = 'a', address = 'hr:50'}]", ""), {});
    site.poll("");
    CHECK(site.ask("03 0007 0002") == "03 04 FF F5 00 00");
}

TEST_CASE("a linked tag whose place has a second source is never good") {
    const std::string_view rival =
        GENERATE("command = [{function = 3, address = 9, db = 0}]", "error_pointer = 0", "");
    Site site(
        gateway_file(
            fmt::format("tag = [{{name = 'a', address = 'hr:50'}}, {{name = 'b', address = 'hr:60'}}]\n{}", rival),
            "tag = [{name = 'a', address = 'hr:0', writable = true}]") +
            fmt::format("[[port]]\nrole = 'slave'\nlink = 'tcp://:3'\ntag = [{{name = 'b', address = 'hr:{}'}}]",
                        rival.empty() ? 0 : 5),
        {.is_gateway = true});
    site.poll("03 02 0007");
    CHECK(site.ask("03 0000 0001") == "83 0B");
    CHECK(site.ask("06 0000 0001") == "86 0A");
}

TEST_CASE("a reload keeps no value whose source has gone or changed") {
    const auto file = [](std::string_view polled, int address, std::string_view commands) {
        return gateway_file(
            fmt::format("tag = [{{name = 'a', {}}}]\ncommand = [{}]", polled, commands),
            fmt::format("on_stale = 'exception'\ntag = [{{name = 'a', address = 'hr:{}'}}]", address));
    };
    Site old(file("address = 'hr:50'", 0, "{function = 3, address = 9, db = 5}"), {.is_gateway = true});
    old.poll("03 02 0007");
    const bool same = GENERATE(true, false);
    Site fresh(file(same ? "address = 'hr:50'" : "address = 'hr:50', unit = 9", 1, ""), {.is_gateway = true});
    fresh.station().inherit_data(old.station());
    fresh.station().inherit_ports(old.station(), true);
    CHECK(fresh.ask("03 0001 0001") == (same ? "03 02 00 07" : "83 0B"));
    CHECK(fresh.ask("03 0000 0001") == "03 02 00 00");
    CHECK(fresh.ask("03 0005 0001") == "03 02 00 00");
}

TEST_CASE("a write that replaces part of a linked tag's value is refused") {
    Site site(gateway_file("tag = [{name = 'a', address = 'hr:50'}]",
                           "tag = [{name = 'a', address = 'hr:0', scale_factor = 'hr:1', writable = true}]"),
              {.is_gateway = true});
    site.poll("03 02 0007");
    CHECK(site.ask("16 0000 FFFE 0001") == "96 02");
    CHECK(site.ask("10 0000 0002 04 0032 FFFF") == "90 02");
    CHECK(site.ask("06 0001 FFFF") == "86 02");
}

TEST_CASE("a broadcast goes to the linked tag of each unit") {
    Site site("[[port]]\nrole = 'master'\nlink = 'tcp://:1'\n"
              "tag = [{name = 'a', unit = 7, address = 'hr:50'}, {name = 'b', unit = 8, address = 'hr:60'}]\n"
              "[[port]]\nrole = 'slave'\nlink = 'rtu:line'\nunit = '1-2'\ntag = [{name = 'a', address = 'hr:0', "
              "writable = true},"
              "{name = 'b', unit = 2, address = 'hr:0', writable = true}]",
              {.is_gateway = true});
    site.poll("03 02 0007");
    site.ask("06 0000 0063", Unit::broadcast);
    Lines sent;
    site.poll([&sent](const Request& request) {
        sent.push_back(to_hex(request.pdu.bytes()));
        return request.unit == Unit{7} ? exception_reply(request.pdu.bytes(), Status::illegal_value) : request.pdu;
    });
    CHECK(sent == Lines{"06 00 32 00 63", "06 00 3C 00 63"});
    CHECK(site.ask("03 0000 0001") == "03 02 00 07");
    CHECK(site.ask("03 0000 0001", Unit{2}) == "03 02 00 63");
}

TEST_CASE("a write to the copy of a device's register is refused") {
    Site site(gateway_file("tag = [{name = 'a', address = 'hr:50'}]", ""), {.is_gateway = true});
    site.poll("03 02 0007");
    CHECK(site.ask("06 0032 0009") == "86 02");
    CHECK(site.ask("06 0033 0009") == "06 00 33 00 09");
}

TEST_CASE("a write that went to no device is not served for good") {
    Site slave(gateway_file("tag = [{name = 'a', address = 'hr:50'}]", "tag = [{name = 'a', address = 'hr:0'}]"),
               {.masters = false});
    slave.feed({R"({"type":"tag","name":"a","value":7})"});
    slave.ask("06 0000 0009");
    CHECK(slave.ask("03 0000 0001") == "03 02 00 09");
    slave.now += 4s;
    CHECK(slave.ask("03 0000 0001") == "83 0B");
}

} // namespace mcm::test
