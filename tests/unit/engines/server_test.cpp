// RequestFields in, reply out.

#include "engines/slave_rig.hpp"

namespace mcm::test {
namespace {

std::string tcp_slave(std::string_view keys = "") {
    return slave_file("tcp://:502", keys);
}

} // namespace

TEST_CASE("the slave gives the replies of the manuals and the specification") {
    SlaveRig rig(tcp_slave("offsets = {holding = 0, input = 200, coil = 300, discrete = 400}"));
    rig.feed(R"({"type":"set","db":107,"values":[555,0,100]})");
    rig.feed(R"({"type":"set","db":412,"values":[47808,861]})");
    CHECK(rig.ask("03 006B 0003") == "03 06 02 2B 00 00 00 64");
    CHECK(rig.ask("04 0008 0001") == "04 02 00 00");
    CHECK(rig.ask("02 00C4 0016") == "02 03 AC DB 35");
    CHECK(rig.ask("0F 0013 0025 05 CD 6B B2 0E 1B") == "0F 00 13 00 25");
    CHECK(rig.ask("01 0013 0025") == "01 05 CD 6B B2 0E 1B");
    CHECK(rig.ask("05 0002 FF00") == "05 00 02 FF 00");
    CHECK(rig.ask("07") == "07 04");
    CHECK(rig.ask("06 0004 0012") == "06 00 04 00 12");
    CHECK(rig.ask("16 0004 00F2 0025") == "16 00 04 00 F2 00 25");
    CHECK(rig.ask("10 0001 0002 04 000A 0102") == "10 00 01 00 02");
    CHECK(rig.ask("17 0002 0003 0003 0001 02 00FF") == "17 06 01 02 00 FF 00 17");
    CHECK(rig.ask("08 0000 A537") == "08 00 00 A5 37");
    CHECK(rig.ask("11") == "11 05 01 FF 6D 63 6D");
    CHECK(rig.ask("2B 0E 04 00") == "2B 0E 04 82 00 00 01 00 03 6D 63 6D");
}

TEST_CASE("the slave's exceptions, none of which writes anything") {
    const auto [request, reply] = GENERATE(table<std::string, std::string>({
        {"41 01", "C1 01"},
        {"00", "80 01"},
        {"83 02", "83 01"},
        {"03 0000 0000", "83 03"},
        {"03 0000 007E", "83 03"},
        {"03 FFFF 0002", "83 02"},
        {"03 0000", "83 03"},
        {"03 0000 0001 00", "83 03"},
        {"01 0000 07D1", "81 03"},
        {"02 0002 FFFF", "82 03"},
        {"05 0000 1234", "85 03"},
        {"06 0000 0001 0002", "86 03"},
        {"0F 0000 0009 01 FF", "8F 03"},
        {"10 0000 0003 06 0001 0002", "90 03"},
        {"10 0000 0001 04 0001 0002", "90 03"},
        {"10 FFFF 0002 04 0001 0002", "90 02"},
        {"17 FFFF 0002 0000 0001 02 0001", "97 02"},
        {"08 0063 0000", "88 01"},
        {"08 0004 0000", "88 01"},
        {"2B 0E 05 00", "AB 03"},
        {"2B 0E 04 77", "AB 02"},
        {"2B 0D 00", "AB 01"},
    }));
    SlaveRig rig(tcp_slave());
    CHECK(rig.ask(request) == reply);
    CHECK(rig.records().empty());
    CHECK(rig.ask("03 0000 0001") == "03 02 00 00");
}

TEST_CASE("a module checks the address first, and its tables overlay") {
    SlaveRig rig("module.profile = 'mvi69e-mbs'\n" + tcp_slave());
    CHECK(rig.ask("02 0002 FFFF") == "82 02");
    CHECK(rig.ask("03 270F 0002") == "83 02");
    rig.ask("05 0011 FF00");
    CHECK(rig.ask("04 0001 0001") == "04 02 00 02");
}

TEST_CASE("without offsets only the holding registers are the database") {
    SlaveRig rig(tcp_slave());
    rig.feed(R"({"type":"set","db":0,"values":[7]})");
    rig.feed(R"({"type":"transaction","unit":1,"table":"ir","address":1,"values":[9]})");
    CHECK(rig.ask("03 0000 0002") == "03 04 00 07 00 00");
    CHECK(rig.ask("04 0000 0002") == "04 04 00 00 00 09");
    CHECK(rig.ask("01 0000 0003") == "01 01 00");
}

TEST_CASE("Enron registers lie at offset + 2 * (address - start)") {
    SlaveRig rig(tcp_slave("enron = {start = 7000, offset = 100}"));
    CHECK(rig.ask("10 1BBC 0002 08 BD71 42AA E148 41B6") == "10 1B BC 00 02");
    CHECK_THAT(rig.records().at(0), Contains(R"("address":7100,"count":2,"db":300,)"));
    CHECK(rig.ask("03 012C 0002") == "03 04 BD 71 42 AA");
    CHECK(rig.ask("03 1BBD 0001") == "03 04 E1 48 41 B6");
    CHECK(rig.ask("06 1B58 0001 0002") == "06 1B 58 00 01 00 02");
    CHECK(rig.ask("03 1B58 003F") == "83 03");
}

TEST_CASE("units") {
    SlaveRig rig(tcp_slave("unit = [1, 2, 3]\ntag = [{name = 'a', address = 'hr:0', value = 1},"
                           "{name = 'b', unit = 2, address = 'hr:0', type = 'i16', scale = 0.5, value = -1}]"));
    CHECK(rig.ask("03 0000 0001", 1) == "03 02 00 01");
    CHECK(rig.ask("03 0000 0001", 2) == "03 02 FF FE");
    CHECK(rig.ask("03 0000 0001", 3) == "03 02 00 01");
    CHECK(rig.ask("03 0000 0001", 4) == "83 0B");
    SECTION("0 and 255 are answered and echoed over TCP") {
        CHECK(rig.hear("0009 0000 0006 00 03 0000 0001") == "00 09 00 00 00 05 00 03 02 00 01");
        CHECK(rig.hear("0009 0000 0006 FF 03 0000 0001") == "00 09 00 00 00 05 FF 03 02 00 01");
    }
    SECTION("a tag record sets its tag") {
        rig.feed(R"({"type":"tag","port":"elsewhere","name":"b","value":3})");
        CHECK(rig.ask("03 0000 0001", 2) == "03 02 00 06");
    }
}

TEST_CASE("a write that cannot be passed on, or is not allowed, changes nothing") {
    SlaveRig busy(tcp_slave());
    busy.admission = Admission::busy;
    CHECK(busy.ask("06 0000 0001") == "86 06");
    CHECK(busy.ask("03 0000 0001") == "03 02 00 00");
    SlaveRig read_only(tcp_slave("read_only = true"));
    CHECK(read_only.ask("17 0000 0001 0000 0001 02 0001") == "97 01");
    CHECK(read_only.ask("03 0000 0001") == "03 02 00 00");
}

} // namespace mcm::test
