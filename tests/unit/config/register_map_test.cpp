#include "config/import/register_map.hpp"
#include "config/import/vendor_terms.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

/// Each tag, then each remark about a row, then the first answer to each question.
Lines mapped(std::string_view csv, const MapOptions& options = {}) {
    const auto imported = import_register_map(csv, options);
    if (!imported)
        return {imported.error().message};
    Lines lines;
    for (const Tag& tag : imported->config.ports[0].tags)
        lines.emplace_back(trim(fmt::format("{} {} {} {} {}", tag.name, format_address(tag.address),
                                            format_type(tag.codec.type), tag.codec.scale, tag.uom)));
    for (const auto& [line, text] : imported->remarks)
        if (line > 0)
            lines.push_back(fmt::format("{}: {}", line, text));
    for (const MapQuestion& question : imported->questions)
        lines.push_back(question.answers.front());
    return lines;
}

} // namespace

TEST_CASE("a register map is read however it was laid out") {
    const Lines expected{"Volts hr:0 f32 1 V", "Temp, inside ir:9 i16 0.1 C"};
    CHECK(mapped("Name,Address,Type,Scale,Unit\nVolts,40001,FLOAT,,V\n\"Temp, inside\",30010,Int16,0.1,C\n") ==
          expected);
    CHECK(mapped("Meter X;;;;\n\nUNITS;Divisor;Data Type;Register "
                 "(dec);Parameter\nV;1;REAL;40.001;Volts\n;;;;\nC;10,0;S16;30010;Temp, inside") == expected);
    CHECK(mapped("Tag\tFC\tOffset\tFormat\tUnit\nVolts\t0x03\t0x0000\tfloat32\tV\nTemp, "
                 "inside\t04\t9\tsigned\t0,1C\n") == expected);
    CHECK(mapped("Point,Type,Addr,Data type,Factor,Units\nVolts,Holding,1,f32,-,V\n\"Temp, "
                 "inside\",Input,10,short,/10,C\n",
                 {.base = 1}) == expected);
    CHECK(mapped("A,B\nx,7\n", {.columns = {{MapColumn::name, "a"}, {MapColumn::address, "2"}},
                                .table = Table::coil}) == Lines{"x coil:7 bool 1"});
}

TEST_CASE("each row that cannot be used is reported with its line") {
    const Lines lines =
        mapped("name,address,type,scale\na,40001,,\nStatus "
               "words,,,\n\"two\nlines\",40002,blob,\nb,40003,u32,sqrt(x)\nc,12,,\nd,40005,,\"1,000\"\n");
    REQUIRE(lines.size() == 6);
    CHECK(lines[1] == "3: row not used: it has no address");
    CHECK_THAT(lines[2], Contains("4: ") && Contains("blob"));
    CHECK_THAT(lines[3], Contains("6: ") && Contains("not a plain scale"));
    CHECK_THAT(lines[4], Contains("7: ") && Contains("not a reference"));
    CHECK_THAT(lines[5], Contains("8: ") && Contains("fraction or thousands"));
}

TEST_CASE("a map's names are made unique") {
    CHECK(mapped("name,address\na,40001\na,40002\na_2,40003\n,40004\n") ==
          Lines{"a hr:0 u16 1", "a_2 hr:1 u16 1", "a_2_2 hr:2 u16 1", "hr3 hr:3 u16 1"});
}

TEST_CASE("a map that names no table is not guessed at") {
    CHECK_THAT(mapped("name,address\na,1\n").back(), Contains("--table"));
}

TEST_CASE("a high word and its low word become one value") {
    CHECK(mapped("name,address,unit\nPower H,30001,0.1W\nPower L,30002,0.1W\n").at(0) == "Power H ir:0 u32 0.1 W");
}

TEST_CASE("vendors' names for types") {
    const auto [name, type] = GENERATE(table<std::string, std::string>({
        {"UINT16", "u16"},
        {"Word", "u16"},
        {"Unsigned 32-bit integer", "u32"},
        {"INT32U", "u32"},
        {"DINT", "i32"},
        {"signed long", "i32"},
        {"S64", "i64"},
        {"uint32_t", "u32"},
        {"Double", "f64"},
        {"Double Word", "u32"},
        {"IEEE754", "f32"},
        {"16bit_flags", "u16"},
        {"String(10)", "string:5"},
        {"BCD", "bcd16"},
        {"Boolean", "bool"},
        {"int8", "i8"},
        {"float16", "f16"},
        {"Float Swapped", "none"},
    }));
    const auto found = vendor_type(name, std::nullopt);
    CHECK((found ? format_type(*found) : "none") == type);
}

} // namespace mcm::test
