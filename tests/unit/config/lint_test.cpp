#include "config/reports/starter.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

/// Each finding as its rule, and its code or error bit if it has one.
std::string rules_of(const std::string& text, const Profile* profile = nullptr) {
    std::string rules;
    const Document document = load_document(text, profile);
    for (const Finding& finding : document.findings.list()) {
        rules += fmt::format("{}{}", rules.empty() ? "" : ", ", finding.rule->name);
        if (finding.code)
            rules += fmt::format(" {}", *finding.code);
        if (finding.error_bit != 0)
            rules += fmt::format(" 0x{:X}", finding.error_bit);
    }
    return rules;
}

std::string line_with(std::string_view commands, std::string_view keys = "", std::string_view link = "rtu:/a") {
    return fmt::format("[[port]]\nrole = 'master'\nlink = '{}'\n{}\ncommand = [{}]\n", link, keys, commands);
}

std::string slave_with(std::string_view keys, std::string_view link = "rtu:/b") {
    return fmt::format("[[port]]\nrole = 'slave'\nlink = '{}'\n{}\n", link, keys);
}
std::string module_of(std::string_view profile) {
    return fmt::format("module.profile = '{}'\n", profile);
}

const std::string areas = "backplane = {read_start = 1000, read_count = 600, write_start = 0, write_count = 600}\n";

} // namespace

TEST_CASE("gateways") {
    const auto polled = [](std::string_view tag) {
        return line_with("", fmt::format("name = 'm'\ntag = [{{name = 'a', {}}}]", tag));
    };
    const std::string meter = polled("address = 'hr:107'");
    const auto [file, rules] = GENERATE_COPY(table<std::string, std::string>({
        {meter + slave_with("tag = [{name = 'b', address = 'hr:106', type = 'f32'}]"), "lands-on-served"},
        {meter + slave_with("tag = [{name = 'b', address = 'hr:105', type = 'f32'}]"), ""},
        {meter + slave_with("unit = 2\ntag = [{name = 'b', address = 'hr:107'}]"), ""},
        {meter + slave_with("tag = [{name = 'a', address = 'hr:107', writable = true}]"), ""},
        {meter + slave_with("tag = [{name = 'b', address = 'hr:0', writable = true}]"), "no-way-through"},
        {meter + slave_with("read_only = true\ntag = [{name = 'a', address = 'hr:0', writable = true}]"),
         "no-way-through"},
        {polled("address = 'ir:0'") + slave_with("tag = [{name = 'a', address = 'hr:0', writable = true}]"),
         "no-way-through"},
        {meter + slave_with("stale_after = '1s'\ntag = [{name = 'a', address = 'hr:0'}]"), "short-stale"},
        {meter + slave_with("unit = 9\nstale_after = '5s'"), "unused-key"},
        {meter + slave_with("pass_through = true"), "unused-key"},
        {meter + slave_with("forward = 'm'"), ""},
        {meter + slave_with("forward = ['m', {unit = '5-7', port = 'm', to_unit = 253}]"), ""},
        {meter + slave_with("forward = [{unit = '5-7', port = 'm', to_unit = 254}]"), "bad-forward"},
        {meter + slave_with("forward = [{units = 5, port = 'm'}]"), "bad-forward"},
        {meter + slave_with("forward = 'n'"), "bad-forward"},
        {line_with("", "name = 'm'", "tcp://localhost:1502") + slave_with("forward = 'm'", "tcp://:1502"),
         "bad-forward"},
    }));
    CAPTURE(file);
    CHECK(rules_of(file) == rules);
}

TEST_CASE("what a module lets through") {
    const auto [file, rules] = GENERATE(table<std::string, std::string>({
        {line_with("{function=3, address=0, count=10, db=0}, {function=4, address=0, count=1, db=9}"),
         "read-overlap"},
        {line_with("{function=3, address=0, count=10, db=0}, {function=4, address=0, count=1, db=10}"), ""},
        {line_with("{function=3, address=0, count=10, db=0}, {function=4, address=0, db=9, enable='off'}"), ""},
        {line_with("{function=3, address=0, count=10, db=0}, {function=1, address=0, db=144}"), "read-overlap"},
        {line_with("{function=1, address=0, count=8, db=0}, {function=2, address=0, count=8, db=8}"), ""},
        {line_with("{function=3, address=7000, count=5, db=0}, {function=4, address=0, db=9}", "enron = true"),
         "read-overlap"},
        {line_with("{function=3, address=6999, count=2}", "enron = true"), "enron-boundary"},
        {"backplane = {read_count = 100, write_start = 99, write_count = 100}", "area-overlap"},
        {areas + line_with("{function=3, address=0, count=2, db=1599}"), "outside-read-area"},
        {areas + line_with("{function=16, address=0, count=2, db=1000}"), "outside-write-area"},
        {areas + line_with("{function=1, address=0, db=1008}"), "bit-address"},
        {areas + line_with("{function=1, address=0, db=16000}"), ""},
        {line_with("{function=1, address=0, db=1000}"), "bit-address"},
        {"module.status_pointer = 0\n" + line_with("{function=3, address=0, db=32}"), "status-overlap"},
        {"module.status_pointer = 0\n" + line_with("{function=3, address=0, db=33}", "error_pointer = 32"),
         "status-overlap"},
        {areas + line_with("{function=3, address=0, db=1000}", "error_pointer = 10"), "status-overlap"},
        {line_with("{function=3, address=40001}"), "reference-as-offset"},
        {line_with("{function=3, address=0, unit=0}"), "broadcast-read -43"},
        {line_with("{function=3, address=0, unit=0}", "", "tcp://:502"), ""},
        {line_with("{function=3, address=0, unit=254}"), "reserved-unit"},
        {line_with("{function=3, address=0, enable='on-change'}"), "on-change-read -41"},
        {line_with("{function=3, address=0, count=3, swap='words'}"), "odd-swap"},
        {line_with("", "", "rtu:/a,9600,7E1"), "rtu-data-bits"},
        {line_with("{function=3, address=0, count=125, interval='10s'}", "", "rtu:/a,1200"), "short-timeout"},
        {line_with("{function=3, address=0, count=125, interval='100ms'}"), "bus-overload"},
        {line_with("") + slave_with("", "ascii:/a"), "shared-device"},
        {line_with("", "name = 'x'") + slave_with("name = 'x'"), "duplicate-name"},
        {module_of("mvi46-mcm") + slave_with("offsets.holding = 9000"), "offset-range"},
        {slave_with("tag = [{name='a', address='hr:0', type='u32'}, {name='b', address='hr:1'}]"), "tag-overlap"},
        {slave_with("timeout = '2s'"), "unused-key"},
    }));
    CAPTURE(file);
    CHECK(rules_of(file) == rules);
}

TEST_CASE("the modules' limits, with their codes") {
    const std::string m46 = module_of("mvi46-mcm");
    const auto [file, rules] = GENERATE_COPY(table<std::string, std::string>({
        {m46 + line_with("{function=3, db=0}"), "missing-key -40"},
        {m46 + line_with("{function=3, address=0, db=0, enable='yes'}"), "bad-enable -41"},
        {m46 + line_with("{function=3, address=0, db=4999, count=2}"), "undeployable -42"},
        {m46 + line_with("{function=3, address=0, db=0, unit=256}"), "unit-range -43"},
        {m46 + line_with("{function=16, address=0, db=0, count=124}"), "count-range -44"},
        {m46 + line_with("{function=7, address=0, db=0}"), "bad-function -45"},
        {m46 + line_with("{function=3, address=0, db=0, swap='dwords'}"), "bad-swap -46"},
        {m46 + line_with("{function=3, address=0, db=0, interval='500ms'}"), "undeployable"},
        {m46 + line_with("", "retries = 11"), "module-limit 0x100"},
        {m46 + line_with("", "", "rtu:/a,14400,8M1"), "undeployable 0x8, undeployable 0x10"},
        {m46 + line_with("", "", "tcp://:502"), "stand-in-link"},
        {module_of("mvi94-mcm") + line_with("") + slave_with(""), "module-limit"},
        {module_of("mvi94-mcm") + line_with("{function=1, address=0, db=8}"), "undeployable -42"},
        {module_of("mvi94-mcm") + "backplane.read_count = 6", "module-limit"},
        {module_of("mvi69e-mbs") + "backplane.block_size = 100", "module-limit"},
        {module_of("mvi69e-mbs") +
             line_with("{function=1, address=0, db=159984, count=16, interval='500ms', on_error=1}"),
         ""},
        {module_of("mvi69-mcm") + line_with("{function=1, address=0, db=65536}"), "db-range -42"},
        {module_of("mvi56e-mnetc") + line_with("{function=1, address=0, db=0, count=801}", "", "tcp://:502"),
         "count-range -44"},
        {module_of("mvi56e-mnetc") + line_with("", "command_error_delay = '31s'", "tcp://:502"),
         "module-limit 0x200"},
    }));
    CAPTURE(file);
    CHECK(rules_of(file) == rules);
}

TEST_CASE("every finding comes in one run, in the order of the file") {
    CHECK(rules_of(line_with("{function=3, address=0, count=0, swap='x'},\n{function=9, address=0},\n{function=3, "
                             "address=40001, cuont=2}")) ==
          "count-range -44, bad-swap -46, bad-function -45, reference-as-offset, unknown-key");
}

TEST_CASE("a warning can be allowed, and an error cannot") {
    const std::string two = "{function=3, address=40001, allow='reference-as-offset'}, {function=3, address=40002}";
    CHECK(rules_of(line_with(two)) == "reference-as-offset");
    CHECK(rules_of("module.allow = ['reference-as-offset']\n" + line_with(two)).empty());
    CHECK(
        rules_of(line_with("{function=3, address=0, db=0, allow=['read-overlap']}, {function=3, address=1, db=0}"))
            .empty());
    CHECK(rules_of(line_with("{function=3, address=0, count=0, allow=['count-range']}")) ==
          "count-range -44, unknown-rule");
}

TEST_CASE("the rows of a .CFG get the module's codes") {
    const auto row = [](std::string_view cells) {
        return rules_of(fmt::format("[Port]\nType : 0\n[Commands]\nSTART\n{}\nEND\n", cells));
    };
    CHECK(row("1 0 0 1 0 1 3 0").empty());
    CHECK(row("1 0 0 1 0 1 3") == "bad-row -40");
    CHECK(row("5 0 0 1 0 1 3 0") == "bad-enable -41");
    CHECK(row("1 3996 0 1 0 1 3 0") == "db-range -42");
    CHECK(row("0 0 0 0 0 0 0 0") == "bad-row -46");
    CHECK(row("-1 -1 -1 -1 -1 -1 -1 -1") == "bad-row -47");
    CHECK(rules_of("[Port]\nType : 0\n[Commands]\nSTART\n1 0 0 1 0 1 3 0\n") == "syntax");
    CHECK(rules_of("[Modbus Port 1]\nType : 0\n") == "unknown-profile");
    CHECK(rules_of("[Modbus Port 1]\nType : 2\nProtocol : 3\nStop Bits : 3\nCommand Count : 101\n",
                   *find_profile("mvi46-mcm")) == "bad-value 0x1, bad-value 0x2, bad-value 0x40, bad-value 0x80");
}

TEST_CASE("every profile's starter file is clean") {
    for (const Profile& profile : all_profiles())
        CHECK(findings_of(load_document(starter_file(profile))).empty());
}

} // namespace mcm::test
