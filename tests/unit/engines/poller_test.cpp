// The command list, the priority queue, tags and the feed.

#include "engines/master_rig.hpp"

namespace mcm::test {
namespace {

std::string list_of(std::string_view commands, std::string_view keys = "", std::string_view tags = "") {
    return master_file("tcp://:502", keys, commands, tags);
}

WordBuffer words_at(MasterRig& rig, int first, int count) {
    WordBuffer words;
    rig.station().database().read(word_region(first, count), words);
    return words;
}

Lines planned(std::string_view tags, std::string_view keys = "", std::string_view commands = "") {
    const Config config = config_of(list_of(commands, keys, tags));
    Lines reads;
    for (const PlannedRequest& request : plan_port(config.ports[0], config.profile()).requests)
        reads.push_back(fmt::format("f{} {}+{}", number(request.operation.function), request.operation.address,
                                    request.operation.count));
    return reads;
}

} // namespace

TEST_CASE("intervals do not drift, and missed polls are not made up for") {
    MasterRig rig(list_of("{function = 3, address = 0, interval = '100ms'}"));
    for (int poll = 0; poll < 50; ++poll) {
        const std::string id = rig.request().substr(0, 5);
        REQUIRE(rig.elapsed() == poll * 100ms);
        rig.pass(poll == 49 ? 350ms : 37ms);
        rig.receive(id + "0000 0005 01 03 02 0001");
    }
    rig.exchange("03 02 0001");
    rig.exchange("03 02 0001");
    CHECK(rig.elapsed() == 5300ms);
}

TEST_CASE("reads land in the database") {
    SECTION("after the swap") {
        MasterRig rig(list_of("{function = 4, address = 0, count = 2, db = 10, swap = 'words-bytes'}"));
        rig.exchange("04 04 0102 0304");
        CHECK(words_at(rig, 10, 2) == WordBuffer{0x0403, 0x0201});
        CHECK(rig.results() == Lines{"0: 1027 513"});
    }
    SECTION("bits at a bit address, leaving their neighbours") {
        MasterRig rig(list_of("{function = 1, address = 0, count = 3, db = 175}"));
        rig.feed(R"({"type":"set","db":10,"values":[1,32769]})");
        rig.exchange("01 01 FD");
        CHECK(words_at(rig, 10, 2) == WordBuffer{0x8001, 0x8002});
    }
    SECTION("two words for each Enron register") {
        MasterRig rig(list_of("{function = 3, address = 7100, count = 2, db = 0}", "enron = true"));
        CHECK(rig.exchange("03 08 0000 4203 D852 4389") == "01 03 1B BC 00 02");
        CHECK(words_at(rig, 0, 4) == WordBuffer{0, 0x4203, 0xD852, 0x4389});
    }
}

TEST_CASE("only a module takes four bytes a register unasked") {
    const std::string port = list_of("{function = 3, address = 6100, count = 2, db = 0}");
    MasterRig generic(port);
    generic.exchange("03 08 0000 4203 D852 4389");
    CHECK_THAT(generic.records().at(0), Contains(R"("status":-35)") && Contains("enron"));
    MasterRig module("module.profile = 'mvi69e-mbs'\n" + port);
    module.exchange("03 08 0000 4203 D852 4389");
    CHECK(module.results() == Lines{"0: 0 16899 55378 17289"});
}

TEST_CASE("a failed read stores its override and its status") {
    const auto [value, words] =
        GENERATE(table<std::string, WordBuffer>({{"-1", {65535, 65535}}, {"85.37", {0xBD71, 0x42AA}}}));
    MasterRig rig(list_of(fmt::format("{{function = 3, address = 0, count = 2, db = 0, on_error = {}}}", value),
                          "error_pointer = 100"));
    rig.exchange("83 02");
    CHECK(words_at(rig, 0, 2) == words);
    CHECK(words_at(rig, 100, 1) == WordBuffer{2});
    CHECK(rig.records().at(1) == R"({"type":"set","db":100,"values":[2]})");
    rig.exchange("03 04 0001 0002");
    CHECK(words_at(rig, 100, 1) == WordBuffer{0});
}

TEST_CASE("the status block counts") {
    MasterRig rig("module.status_pointer = 200\n" + list_of("{function = 3, address = 0}", "retries = 1"));
    rig.exchange("");
    rig.exchange("03 02 0001");
    rig.exchange("83 02");
    rig.station().refresh_status();
    // Commands asked, answered and failed; frames sent and received; errors sent and received.
    CHECK(words_at(rig, 209, 7) == WordBuffer{2, 2, 1, 3, 2, 0, 1});
}

TEST_CASE("an on-change write") {
    const std::string port = list_of("{enable = 'on-change', function = 16, address = 5, count = 2, db = 0}");
    const std::string_view done = "10 0005 0002";
    SECTION("goes out at start-up in a module") {
        MasterRig rig("module.profile = 'mvi46-mcm'\n" + port);
        CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 00 00 00");
        CHECK(rig.exchange(done).empty());
    }
    Lines notes;
    MasterRig rig(port, {.notify = [&notes](const std::string& note) { notes.push_back(note); }});
    SECTION("waits under generic until all its words are known, and says so") {
        rig.feed(R"({"type":"set","db":0,"values":[1]})");
        CHECK(rig.exchange(done).empty());
        CHECK_THAT(notes.at(0), Contains("command 0") && Contains("words 0-1"));
        rig.feed(R"({"type":"set","db":1,"values":[0]})");
        CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 01 00 00");
        rig.feed(R"({"type":"set","db":0,"values":[1,0,9]})");
        CHECK(rig.exchange(done).empty());
    }
    SECTION("stays due until it succeeds, with the latest value") {
        rig.feed(R"({"type":"set","db":0,"values":[1,1]})");
        rig.exchange("90 06");
        rig.exchange("");
        rig.feed(R"({"type":"set","db":0,"values":[2,2]})");
        CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 02 00 02");
        CHECK(rig.exchange(done).empty());
    }
    SECTION("restores a value after an unconfirmed write of another") {
        rig.feed(R"({"type":"set","db":0,"values":[1,1]})");
        rig.exchange(done);
        rig.feed(R"({"type":"set","db":0,"values":[2,2]})");
        rig.exchange("");
        rig.feed(R"({"type":"set","db":0,"values":[1,1]})");
        CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 01 00 01");
    }
    SECTION("takes a transaction by its unit and address") {
        CHECK(rig.feed(R"({"type":"transaction","unit":1,"function":16,"table":"hr","address":4,"values":[7,8,9]})")
                  .empty());
        CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 08 00 09");
        CHECK_THAT(
            rig.feed(R"({"type":"transaction","unit":2,"function":6,"table":"hr","address":5,"values":[7]})"),
            Contains("no write command"));
    }
}

TEST_CASE("reading back does not overwrite what is still to be written") {
    MasterRig rig(list_of("{function = 3, address = 5, count = 3, db = 0, interval = '200ms'},"
                          "{enable = 'on-change', function = 16, address = 5, count = 2, db = 0}"));
    const std::string_view done = "10 0005 0002";
    const std::string_view read = "03 06 0001 0002 0003";
    rig.exchange(read);
    rig.exchange(done);
    const std::string request = rig.request();
    rig.feed(R"({"type":"set","db":1,"values":[8]})");
    rig.receive(request.substr(0, 5) + "0000 0009 01 03 06 0004 0002 0005");
    CHECK(rig.exchange(done) == "01 10 00 05 00 02 04 00 04 00 08");
    CHECK(rig.station().database().words()[2] == 5);
    rig.exchange(read);
    CHECK(rig.station().database().words()[1] == 2);
}

TEST_CASE("one pass runs a write after the read that feeds it, and reports one that nothing feeds") {
    MasterRig rig(list_of("{function = 6, address = 1, db = 0}, {function = 6, address = 2, db = 1}, {function = "
                          "3, address = 0, db = 0}"),
                  {.scans = 1});
    rig.exchange("03 02 0007");
    CHECK(rig.exchange("06 0001 0007") == "01 06 00 01 00 07");
    CHECK(rig.station().polling_done());
    rig.station().give_up_waiting();
    CHECK(rig.results() == Lines{"0: 7", "0: 7", "-50:"});
}

TEST_CASE("a dead unit is suspended for error_delay polls") {
    MasterRig rig(list_of("{unit = 1, function = 3, address = 0}, {unit = 2, function = 3, address = 0}",
                          "timeout = '100ms'\nretries = 1\nerror_delay = 2\nslave_status_pointer = 50"));
    std::string units;
    for (int request = 0; request < 7; ++request) {
        const std::string frame = rig.request();
        units += frame[19];
        if (frame[19] == '2')
            rig.receive(frame.substr(0, 5) + "0000 0003 02 83 02");
        if (request == 2)
            CHECK(words_at(rig, 50, 4) == WordBuffer{0, 2, 1, 0});
    }
    CHECK(units == "1122211"); // an exception is a reply: no retry, no suspension
}

TEST_CASE("a skipped command withdraws its last good value") {
    MasterRig rig(list_of("{function = 3, address = 0}, {function = 3, address = 9}",
                          "error_delay = 4\ntimeout = '100ms'", "{name = 't', address = 'hr:9'}"));
    rig.exchange("03 02 0001");
    rig.exchange("03 02 0002");
    rig.records();
    rig.exchange("");
    rig.pass(200ms);
    CHECK_THAT(rig.records().back(), Contains(R"("name":"t","value":null,"status":-11)"));
}

TEST_CASE("the queue runs first, and the list resumes where it stopped") {
    MasterRig rig(
        list_of("{function = 3, address = 0, interval = '0ms'}, {function = 3, address = 1, interval = '0ms'},"
                "{function = 3, address = 2, enable = 'event'}, {function = 3, address = 3, enable = 'off'}"));
    const std::string id = rig.request().substr(0, 5);
    CHECK(rig.feed(R"({"type":"trigger","port":"p","command":2})").empty());
    CHECK(rig.feed(R"({"type":"event","port":"p","unit":9,"function":16,"address":10,"values":[5]})").empty());
    rig.receive(id + "0000 0005 01 03 02 0001");
    CHECK(rig.exchange("03 02 0001") == "01 03 00 02 00 01");
    CHECK(rig.exchange("10 000A 0001") == "09 10 00 0A 00 01 02 00 05");
    CHECK(rig.exchange("03 02 0001") == "01 03 00 01 00 01");
    CHECK(rig.exchange("03 02 0001") == "01 03 00 00 00 01");
}

TEST_CASE("what cannot be queued is refused") {
    MasterRig rig("module.profile = 'mvi46-mcm'\n" + list_of("{function = 3, address = 0, db = 0}"));
    CHECK_THAT(rig.feed(R"({"type":"trigger","command":1})"), Contains("no command 1"));
    CHECK_THAT(rig.feed(R"({"type":"trigger","port":"q","command":0})"), Contains("unknown master port"));
    CHECK_THAT(rig.feed(R"({"type":"event","function":6,"address":0,"values":[1,2]})"),
               Contains("one value, not 2"));
    CHECK_THAT(rig.feed(R"({"type":"event","function":3,"address":0,"count":126})"), Contains("1 to 125"));
    CHECK_THAT(rig.feed(R"({"type":"event","function":16,"address":0})"), Contains("needs \"values\""));
    for (int event = 0; event < 100; ++event)
        REQUIRE(rig.feed(R"({"type":"trigger","command":0})").empty());
    CHECK_THAT(rig.feed(R"({"type":"trigger","command":0})"), Contains("limit of 100"));
}

TEST_CASE("a disabled unit is left alone until it is enabled") {
    MasterRig rig(list_of("{unit = 2, function = 3, address = 0, interval = '0ms'}"));
    rig.feed(R"({"type":"slave","port":"p","unit":2,"enabled":false})");
    CHECK(rig.request().empty());
    CHECK(rig.poller().state_of(Unit{2}) == UnitState::disabled);
    rig.feed(R"({"type":"slave","port":"p","unit":2,"enabled":true})");
    CHECK_FALSE(rig.request(1ms).empty());
}

TEST_CASE("tags are planned into the fewest reads") {
    const std::string_view tags =
        "{name = 'c', address = 'hr:6', type = 'u32'}, {name = 'a', address = 'hr:0', type = 'f32'},"
        "{name = 'b', address = 'hr:2', type = 'u32'}, {name = 'bit', address = 'hr:2', type = 'bit:1'}";
    CHECK(planned(tags) == Lines{"f3 0+4", "f3 6+2"});
    CHECK(planned(tags, "max_gap = 2") == Lines{"f3 0+8"});
    CHECK(planned(tags, "max_count = 3") == Lines{"f3 0+3", "f3 2+2", "f3 6+2"});
    CHECK(planned(tags, "", "{function = 3, address = 0, count = 7}") == Lines{"f3 0+7", "f3 6+2"});
    CHECK(planned("{name = 'a', address = 'hr:0'}, {name = 'b', address = 'ir:1'}, {name = 'c', address = 'hr:1', "
                  "unit = 2}")
              .size() == 3);
    CHECK(planned("{name = 'a', address = 'hr:0'}, {name = 'b', address = 'hr:124', type = 'u32'}",
                  "max_gap = 200") == Lines{"f3 0+1", "f3 124+2"});
    CHECK(
        planned("{name = 'a', address = 'hr:7001', type = 'f32'}, {name = 'b', address = 'hr:7002', type = 'f32'}",
                "enron = true") == Lines{"f3 7001+2"});
}

TEST_CASE("a tag's order names the bytes on the wire, whatever its command swaps") {
    MasterRig rig(list_of("{function = 3, address = 9, count = 3, swap = 'bytes'}", "",
                          "{name = 'v', address = 'hr:10', type = 'f32', order = 'CDAB', uom = 'V'}"));
    rig.exchange("03 06 0000 BD71 42AA");
    CHECK(rig.records().at(1) ==
          R"({"type":"tag","port":"p","name":"v","value":85.37,"uom":"V","status":0,"unit":1})");
}

TEST_CASE("changes only") {
    MasterRig rig(list_of("", "", "{name = 'a', address = 'hr:0'}, {name = 'b', address = 'hr:1'}"),
                  {.changes_only = true});
    const auto printed_after = [&rig](std::string_view reply) {
        rig.exchange(reply);
        return rig.records().size();
    };
    CHECK(printed_after("03 04 0001 0002") == 3);
    CHECK(printed_after("03 04 0001 0002") == 0);
    CHECK(printed_after("03 04 0001 0003") == 2);
    CHECK(printed_after("83 04") == 3);
    CHECK(printed_after("83 04") == 0);
    CHECK(printed_after("03 04 0001 0003") == 3);
}

TEST_CASE("a tag record writes to the device") {
    const std::string_view tags = "{name = 'speed', address = 'hr:4', scale = 0.1, interval = '1h'},"
                                  "{name = 'run', address = 'hr:5', type = 'bit:2', interval = '1h'}";
    MasterRig rig(list_of("", "", tags));
    rig.exchange("03 04 0000 0000");
    rig.feed(R"({"type":"tag","name":"speed","value":12.5})");
    CHECK(rig.exchange("06 0004 007D") == "01 06 00 04 00 7D");
    rig.feed(R"({"type":"tag","name":"run","value":true})");
    CHECK(rig.exchange("16 0005 FFFB 0004") == "01 16 00 05 FF FB 00 04");
    CHECK_THAT(rig.feed(R"({"type":"tag","name":"speed","value":7000})"), Contains("does not fit"));
    CHECK(rig.feed(R"({"type":"tag","name":"speed","value":null,"status":-11})").empty());
    CHECK(rig.request().empty());
}

TEST_CASE("a write that is refused is said once, and tried ever more seldom until its value changes") {
    Lines said;
    MasterRig rig(master_file("tcp://:1", "", "{enable = 'on-change', function = 6, address = 9, db = 0}"),
                  {.notify = [&said](const std::string& message) { said.push_back(message); }});
    rig.feed(R"({"type":"set","db":0,"values":[5]})");
    int attempts = 0;
    while (rig.elapsed() < 1h && !rig.exchange("86 03", 20min).empty())
        ++attempts;
    CHECK(attempts == 16);
    CHECK(said == Lines{"port p: command 0 (unit 1, hr:9) is refused: exception 3: illegal data value"});
    rig.feed(R"({"type":"set","db":0,"values":[6]})");
    CHECK(rig.exchange("06 0009 0006", 1ms) == "01 06 00 09 00 06");
    CHECK(rig.request(1h).empty());
}

} // namespace mcm::test
