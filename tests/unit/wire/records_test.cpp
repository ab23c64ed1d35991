#include "base/grid.hpp"
#include "data/records/feed.hpp"
#include "data/records/record_stream.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

const WallTime ten_o_clock(1767607200123ms);

Lines printed_tag(Format format, const Value& value, std::string_view name = "v") {
    Printed printed({.format = format, .appending = true});
    printed.recorder().record(TagReading{.time = ten_o_clock, .port = "p", .name = name, .value = value});
    printed.recorder().finish({});
    return printed.take();
}

/// What a stream's lines come to: the values of each `set`, or the complaint.
Lines fed(std::string_view bytes, std::size_t piece = 7) {
    Lines seen;
    RecordStream stream(
        [&seen](JsonRecord& record) -> Result<> {
            const auto items = parse_feed(record);
            if (!items)
                return items.error();
            for (const FeedItem& item : *items)
                seen.push_back(format_cell(Row().words("", std::get<StoreItem>(item).values).fields[0].cell));
            return {};
        },
        [&seen](std::size_t line, const Error& error) {
            seen.push_back(fmt::format("line {}: {}", line, error.message));
        });
    for (std::size_t at = 0; at < bytes.size(); at += piece)
        stream.push(bytes_of(bytes.substr(at, piece)));
    stream.finish();
    return seen;
}

} // namespace

TEST_CASE("a transaction in each format") {
    const WordBuffer values{17254, 0};
    const Transaction read{.time = ten_o_clock,
                           .port = "meters",
                           .command = 0,
                           .function = Function::read_holding_registers,
                           .address = Address{Table::holding, 256},
                           .count = 2,
                           .db = 1000,
                           .values = values,
                           .elapsed = 12400us};
    const auto in = [&read](Format format) {
        Printed printed({.format = format});
        printed.recorder().record(read);
        printed.recorder().finish({});
        return printed.take();
    };
    CHECK(
        in(Format::json) ==
        Lines{
            R"({"type":"transaction","time":"2026-01-05T10:00:00.123Z","port":"meters","command":0,"unit":1,)"
            R"("function":3,"table":"hr","address":256,"count":2,"db":1000,"values":[17254,0],"status":0,"ms":12.400})"});
    CHECK(in(Format::values) == Lines{"17254", "0"});
    CHECK(in(Format::csv) ==
          Lines{"time,type,port,command,name,unit,function,table,address,db,value,uom,status,error,ms",
                "2026-01-05T10:00:00.123Z,transaction,meters,0,,1,3,hr,256,1000,17254,,0,,12.400",
                "2026-01-05T10:00:00.123Z,transaction,meters,0,,1,3,hr,257,1001,0,,0,,12.400"});
    CHECK(in(Format::influx).front() ==
          "modbus_register,address=256,port=meters,table=hr,unit=1 value=17254,status=0i 1767607200123000000");
    CHECK(in(Format::table) == Lines{"PORT    NAME       UNIT  FN  ADDRESS     STATUS    MS  VALUE",
                                     "meters  command 0     1   3  hr:256-257  ok      12.4  17254 0"});
}

TEST_CASE("a device's text stays text") {
    const std::string hostile = "=SUM(\"a\\\",\x1B[2J\n\xC2\x9B\xFF";
    CHECK_THAT(printed_tag(Format::json, hostile).at(0),
               Contains(R"("value":"=SUM(\"a\\\",\u001B[2J\u000A\u009B\uFFFD")"));
    CHECK_THAT(printed_tag(Format::csv, hostile).at(0), Contains(R"(,"'=SUM(""a\"",\x1B[2J\x0A\x9B\xFF",)"));
    CHECK(printed_tag(Format::values, hostile) == Lines{R"(=SUM("a\",\x1B[2J\x0A\x9B\xFF)"});
    CHECK_THAT(printed_tag(Format::table, hostile).at(1), Contains(R"(\x1B[2J)"));
    CHECK(printed_tag(Format::influx, std::string("a\"\n"), "x y,z=") ==
          Lines{R"(modbus,name=x\ y\,z\=,port=p text="a\"\\x0A",status=0i 1767607200123000000)"});
    SECTION("but a negative number is no formula") {
        CHECK_THAT(printed_tag(Format::csv, -1.5).at(0), Contains(",-1.5,"));
    }
}

TEST_CASE("tables align wide and combining characters") {
    const std::vector<GridRow> rows{{{"電圧", "1"}}, {{"e\u0301te\u0301", "2"}}, {{"level", "3"}}};
    CHECK(draw_grid({"NAME", "V"}, rows, false) == "NAME   V\n電圧   1\ne\u0301te\u0301    2\nlevel  3\n");
    CHECK(clip_to_columns("電圧計", 5) == "電圧");
}

TEST_CASE("a live table redraws in place") {
    Printed printed({.format = Format::table, .pace = Pace::polling, .terminal = true});
    for (const std::int64_t value : {1, 2}) {
        printed.recorder().record(TagReading{.port = "p", .name = "level", .value = value});
        printed.recorder().redraw({});
    }
    const Lines lines = printed.take();
    CHECK_THAT(lines.at(2), Contains("\x1B[2A"));
    CHECK_THAT(lines.at(3), Contains("level") && Contains(" 2* ▁█\x1B[K"));
}

TEST_CASE("a feed skips a bad line, by its number, and ignores what it does not know") {
    const Lines seen = fed("{\"type\":\"set\",\"db\":0,\"values\":[1,-1],\"new\":{\"a\":[1]}}\n"
                           "not json\n\n"
                           "{\"type\":\"future\"}\n"
                           "{\"type\":\"set\",\"db\":0,\"values\":[70000]}\n"
                           "{\"type\":\"set\",\"values\":[1]}\n"
                           "{\"type\":\"transaction\",\"db\":0,\"values\":[9],\"status\":-11}\n"
                           "{\"type\":\"set\",\"db\":0,\"values\":[2]}");
    REQUIRE(seen.size() == 5);
    CHECK(seen[0] == "1 65535");
    CHECK_THAT(seen[1], Contains("line 2: not valid JSON"));
    CHECK_THAT(seen[2], Contains("line 5") && Contains("70000"));
    CHECK_THAT(seen[3], Contains("line 6") && Contains("\"db\" is missing"));
    CHECK(seen[4] == "2");
}

TEST_CASE("a feed is read as people save it") {
    const std::string line = "{\"type\":\"set\",\"db\":0,\"values\":[5]}\r\n";
    std::string little = "\xFF\xFE";
    std::string big = "\xFE\xFF";
    for (const char c : line + line) {
        little += {c, '\0'};
        big += {'\0', c};
    }
    for (const std::string& bytes : {fmt::format("\xEF\xBB\xBF{0}{0}\x1A", line), little, big})
        CHECK(fed(bytes) == Lines{"5", "5"});
}

TEST_CASE("a feed's limits cost one line each") {
    const std::string good = "\n{\"type\":\"set\",\"db\":0,\"values\":[5]}\n";
    CHECK(fed(std::string(3 * max_line_bytes, ' ') + good, 4096) ==
          Lines{"line 1: the line is longer than the limit of 1 MiB", "5"});
    CHECK(fed("{\"a\":" + std::string(100'000, '[') + good, 4096) ==
          Lines{"line 1: the nesting is deeper than the limit of 16 levels", "5"});
}

} // namespace mcm::test
