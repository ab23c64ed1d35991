// Output image in, input image out. The words are laid out as in the modules' manuals.

#include "modules/backplane/processor.hpp"
#include "modules/mvi46/module.hpp"
#include "modules/rack_rig.hpp"

namespace mcm::test {

TEST_CASE("read and write blocks cycle apart, and a short last block stops at the end of its area") {
    RackRig rig(mvi69_file(slave_port));
    CHECK(rig.request("10 0081 0002 04 000A 0102") == "10 00 81 00 02");
    CHECK(rig.input() == "1 1");
    CHECK(rig.exchange({1, 11, 12}) == "2 2");
    CHECK(rig.exchange({2, 21, 22}, 13) == "3 1 0 0 0 0 0 0 0 0 0 10 0");
    CHECK(rig.request("03 03E8 0002") == "03 04 00 0B 00 0C");
    CHECK(rig.request("03 0424 0002") == "03 04 00 15 00 00");
    CHECK(rig.exchange({1}) == "1 2");
    CHECK(rig.exchange({2}) == "2 1");
    CHECK(rig.exchange({1}) == "3 2");
}

TEST_CASE("an event block queues a request, and paging resumes with the same write block") {
    RackRig rig(mvi69_file(master_port));
    // Unit 17; database word 5, 3 registers, no swap, function 3, address 107.
    CHECK(rig.exchange({1017, 5, 3, 0, 3, 107}, 4) == "1017 1 1 1");
    CHECK(rig.station().ports().front().poller->queued() == 1);
    CHECK(rig.exchange({1}) == "2 2");
}

TEST_CASE("a pass-through write is acknowledged only once the processor has answered its block") {
    RackRig rig(mvi69_file(slave_port, "pass_through = 'formatted'"));
    CHECK(rig.input() == "1 1");
    CHECK(rig.request("10 0001 0002 04 000A 0102").empty());
    CHECK(rig.exchange({1}, 6) == "9956 9956 2 1 10 258");
    CHECK(rig.exchange({2}) == "9956 9956");
    CHECK(rig.reply().empty());
    CHECK(rig.exchange({9956}) == "2 1");
    CHECK(rig.reply() == "10 00 01 00 02");
    CHECK(rig.request("03 0001 0002") == "03 04 00 00 00 00");
}

TEST_CASE("the ports stop after fail_count failed exchanges in a row, and out of run mode") {
    RackRig rig(mvi69_file(slave_port));
    for (int round = 0; round < 2; ++round) {
        rig.module().note_failure();
        rig.module().note_failure();
        CHECK(!rig.is_deaf());
        rig.module().note_failure();
        CHECK(rig.is_deaf());
        rig.exchange({1});
        CHECK(!rig.is_deaf());
    }
    rig.module().set_run_mode(false);
    rig.exchange({1, 99});
    CHECK(rig.is_deaf());
    CHECK(rig.word(1000) == 0);
    rig.module().set_run_mode(true);
    CHECK(!rig.is_deaf());
}

TEST_CASE("the built-in processor sends WriteData before a later block, and prints changes to ReadData") {
    RackRig rig(mvi69_file(slave_port));
    const auto processor = bp::make_processor(rig.module(), rig, rig.recorder());
    processor->scan();
    for (const char* line :
         {R"({"type":"write_data","offset":60,"values":[7]})", R"({"type":"block","words":[9998]})"}) {
        JsonRecord record;
        require(record.parse(line));
        require(processor->feed(record));
    }
    processor->scan();
    processor->scan();
    CHECK(rig.word(1060) == 7);
    CHECK(rig.module().boots() == 1);
    processor->scan();
    CHECK(rig.module().boots() == 2);

    CHECK(rig.request("06 0041 FFFE") == "06 00 41 FF FE");
    processor->drain();
    const Lines records = rig.records();
    REQUIRE(records.size() == 1);
    CHECK_THAT(records[0], Contains("read_data") && Contains(R"("offset":65,"values":[-2])"));
}

TEST_CASE("an MVI46-MCM gives its processor two seconds to read a write-back that a master asked for") {
    RackRig rig(fmt::format("[module]\nprofile = 'mvi46-mcm'\n[[port]]\nname = 'p'\n{}", slave_port));
    auto& module = dynamic_cast<bp::Mvi46&>(rig.module());
    const auto read_m0 = [&module](std::size_t count) {
        return require(module.read(bp::Mvi46::File::m0, 0, count))[0];
    };
    CHECK(rig.request("06 1E78 270D") == "06 1E 78 27 0D"); // 9997 to register 7800
    rig.pass(2s);
    CHECK(rig.word(7800) == 9997);

    SECTION("reading the whole image boots it at once") {
        CHECK(read_m0(2071) == 9001);
        CHECK(module.boots() == 2);
    }
    SECTION("reading a part boots it at the deadline") {
        CHECK(read_m0(1) == 9001);
        CHECK(module.boots() == 1);
        rig.pass(100ms);
        CHECK(module.boots() == 2);
    }
    SECTION("reading nothing leaves -1 in the control word") {
        rig.pass(100ms);
        CHECK(rig.request("03 1E78 0001") == "03 02 FF FF");
        CHECK(read_m0(1) == 0);
        CHECK(module.boots() == 1);
    }
}

TEST_CASE("a reload leaves off what block 9500 has switched off, and a warm boot does not") {
    RackRig rig(mvi69_file(master_port));
    rig.exchange({9500, 1, 0});
    const Boot kind = GENERATE(Boot::reload, Boot::warm);
    rig.module().boot(kind);
    CHECK(rig.station().ports().front().poller->is_active(0) == (kind == Boot::warm));
}

} // namespace mcm::test
