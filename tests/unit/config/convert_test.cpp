#include "config/lint/lint.hpp"
#include "config/model/toml_writer.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/image.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

Command random_command(Dice& dice, const Profile& profile) {
    Command command{.enable = dice.coin() ? Enable::continuous : (dice.coin() ? Enable::off : Enable::event),
                    .unit = dice.between(1, 255),
                    .function = std::array{1, 2, 3, 4, 5, 6, 15, 16}[dice.below(8)],
                    .address = dice.between(0, 65000),
                    .count = 2 * dice.between(1, 30),
                    .db = 16 * dice.between(0, 200),
                    .swap = static_cast<Swap>(dice.below(4)),
                    .interval = profile.interval_unit * dice.between(0, 65535)};
    const bool runs = command.enable == Enable::continuous;
    if (runs && command.function > 4 && dice.coin())
        command.enable = Enable::on_change;
    if (runs && profile.has_override && command.function == 4 && dice.coin())
        command.on_error = dice.coin() ? Value(-1.25) : Value(std::int64_t{-7});
    if (runs && profile.has_command_enron && dice.coin())
        command.enron = false;
    if (!profile.serial)
        command.link = service_link(fmt::format("127.0.0.{}", dice.between(1, 9)), dice.coin() ? 502 : 2000, false);
    if (dice.coin())
        command.comment = "Pump #2: 40 \xC2\xB0"
                          "C";
    return command;
}

Port random_port(Dice& dice, const Profile& profile, std::size_t index) {
    Port port{.name = fmt::format("line \"{}\"", index)};
    if (dice.coin())
        port.enron = Enron{true, dice.between(0, 9000), dice.between(0, 3000)};
    if (profile.serial) {
        port.link = Endpoint{Medium::serial,
                             dice.coin() ? Framing::rtu : Framing::ascii,
                             "",
                             502,
                             fmt::format("/dev/ttyS{}", index + 4),
                             {module_baud_rates()[dice.below(module_baud_rates().size())], 8,
                              static_cast<Parity>(dice.below(3)), dice.between(1, 2)}};
        if (dice.coin())
            port.line.rts_on = 1ms * dice.between(0, 3);
        port.line.cts = dice.coin();
    }
    if (profile.serial && dice.coin()) {
        port.role = Role::slave;
        port.slave.unit = UnitSet().set(1 + dice.below(247));
        port.slave.offsets =
            Offsets{dice.between(0, 3000), dice.between(0, 1), dice.between(0, 3000), dice.between(0, 1)};
        port.slave.response_delay = 1ms * dice.between(0, 65535);
        if (profile.pass_through_modes != 0 && dice.coin())
            port.slave.pass_through = PassThrough::formatted;
        return port;
    }
    port.master.timeout = 1ms * dice.between(1, 65535);
    port.master.retries = dice.between(0, 10);
    port.master.error_pointer = dice.between(-1, 3000);
    port.master.command_delay = 1ms * dice.between(0, 32767);
    for (std::size_t count = dice.below(12); count > 0; --count)
        port.commands.push_back(random_command(dice, profile));
    return port;
}

Config random_config(Dice& dice, const Profile& profile) {
    Config config{
        .module = {.name = "Site 7", .profile = &profile, .status_pointer = dice.between(-1, 3000)},
        .backplane = {dice.between(0, 999), dice.between(12, 999), dice.between(0, 999), dice.between(12, 999)}};
    if (profile.block_sizes[1] != 0)
        config.backplane.block_size = profile.block_sizes[dice.below(3)];
    for (std::size_t index = 0; index < std::min<std::size_t>(profile.max_ports, 3); ++index)
        config.ports.push_back(random_port(dice, profile, index));
    if (!profile.serial && dice.coin())
        config.ports.push_back({.name = "hmi",
                                .role = Role::slave,
                                .link = service_link("", 1502, true),
                                .slave = {.pass_through = PassThrough::swapped}});
    return config;
}

std::string exported(const Config& config) {
    Findings findings;
    const Sheet sheet = export_sheet(config, findings);
    return findings.size() == 0 ? format_sheet(sheet) : findings.list().front().message;
}

} // namespace

TEST_CASE("round trips lose nothing") {
    const Profile& profile =
        **find_profile(GENERATE("mvi46-mcm", "mvi94-mcm", "mvi69e-mbs", "mvi69-mcm", "mvi56e-mnetc"));
    Dice dice(4);
    for (int round = 0; round < 25; ++round) {
        const Config config = random_config(dice, profile);
        const std::string toml = write_toml(config);
        REQUIRE(config_of(toml) == config);
        const std::string cfg = exported(config);
        CAPTURE(cfg);
        REQUIRE(write_toml(config_of(cfg)) == toml);
        if (!is_configured_by_processor(profile))
            continue;

        Findings findings;
        const Images images = compile(config, findings);
        const Config back = require(decompile(images, profile, findings));
        REQUIRE(compile(back, findings) == images);
        REQUIRE_FALSE(findings.has_errors());
        // An image of numbers has no room for names, paths or comments; a file has.
        if (profile.delivery == Delivery::file_in_blocks)
            REQUIRE(write_toml(back) == toml);
    }
}

TEST_CASE("import converts units and spellings") {
    const Config config = config_of(
        "[ MODULE ]\nmaximum register:2000\n[PORT]\nType:4\nProtocol : A\nBaud Rate : 576  # comment\nParity : E\n"
        "Data Bits : 7\n[Modbus Slave]\nSlave Address : 9\nHold Offset : 100\n");
    CHECK(config.profile().name == "mvi94-mcm");
    CHECK(format_endpoint(*config.ports[0].link) == "ascii:/dev/ttyUSB0,57600,7E1");
    CHECK(config.ports[0].slave.pass_through == PassThrough::formatted);
    CHECK(config.ports[0].slave.offsets->holding == 100);

    const Command bits = config_of("[Port]\nType : Master\n[Commands]\nstart\n4\t10 5 16 0 2 15 0 # Valves\nend\n")
                             .ports[0]
                             .commands.at(0);
    CHECK(bits == Command{.enable = Enable::on_change,
                          .unit = 2,
                          .function = 15,
                          .count = 16,
                          .db = 160,
                          .interval = 5s,
                          .enron = false,
                          .comment = "Valves"});

    const std::string client = "[MNET Client 3 Commands]\nSTART\n1 0 15 1 0 192.0.2.007 2000 1 3 0\nEND\n";
    CHECK(config_of(client).slots() == std::vector<std::size_t>{3});
    CHECK(config_of(client).ports[0].commands[0].interval == 1500ms);
    CHECK(format_endpoint(*config_of(client).ports[0].commands[0].link) == "rtu+tcp://192.0.2.7:2000");
    CHECK(format_endpoint(
              *config_of(client + "[MNET Client 3]\nMBAP Port Override : Y\n").ports[0].commands[0].link) ==
          "tcp://192.0.2.7:2000");
}

TEST_CASE("what means nothing here comes back in the export") {
    const std::string cfg = "[Module]\nDuplex/Speed Code : 4\nColour : red\n[MNET Client 0]\nARP Timeout : "
                            "9\nFloat Flag : N\nFloat Start : 6000\n"
                            "[Static ARP Table]\nSTART\n192.0.2.1 00.0D.8D.B0.0A.16 # PLC\nEND\n";
    CHECK_THAT(findings_of(load_document(cfg)).at(0), Contains("3:1: warning") && Contains("Colour"));
    const std::string again = squash(exported(config_of(write_toml(config_of(cfg)))));
    for (const char* kept : {"duplexspeedcode4", "colourred", "arptimeout9", "floatflagnofloatstart6000",
                             "staticarptablestart192021000d8db00a16plcend"})
        CHECK_THAT(again, Contains(kept));
}

TEST_CASE("export says what the module cannot hold") {
    const auto refusal = [](std::string_view keys) {
        return exported(config_of(fmt::format(
            "module.profile = 'mvi56e-mnetc'\n[[port]]\nrole = 'master'\nlink = 'tcp://plc.example'\n{}", keys)));
    };
    CHECK_THAT(refusal("unit_delay = '5ms'"), Contains("cannot hold unit_delay"));
    CHECK_THAT(refusal("timeout = '1500us'"), Contains("it would get \"1ms\""));
    CHECK_THAT(refusal("command = [{function = 3, address = 0, db = 0}]"), Contains("cannot hold link"));
    CHECK_THAT(refusal("tag = [{name = 'a', address = 'hr:0'}]"), Contains("no tags"));
}

TEST_CASE("the MVI46-MCM's image has the manual's offsets") {
    Findings findings;
    const WordBuffer image = compile(config_of(R"(module = {profile = "mvi46-mcm", status_pointer = 4900}
        [[port]]
        role = "slave"
        link = "ascii:/a,38400,7O2"
        unit = 9
        offsets = {holding = 4, input = 2, coil = 3, discrete = 1}
        guard_band = "12ms"
        [[port]]
        role = "master"
        link = "rtu:/b,115200,8N1"
        retries = 3
        command = [{enable = "on-change", db = 7, interval = "5s", count = 2, swap = "bytes", unit = 4, function = 16, address = 50000}])"),
                                     findings)
                                 .at(0);
    const auto words = [&image](std::ptrdiff_t first, std::ptrdiff_t count) {
        return WordBuffer(image.begin() + first, image.begin() + first + count);
    };
    CHECK(image.size() == 2071);
    CHECK(words(0, 7) == WordBuffer{9001, 0, 0, 0, 0, 0, 4900});
    CHECK(words(11, 19) == WordBuffer{1, 1, 0, 7000, 0, 1, 384, 1, 7, 2, 0, 0, 0, 0, 9, 1, 2, 3, 4});
    CHECK(words(37, 2) == WordBuffer{1, 12});
    CHECK(words(46, 2) == WordBuffer{0, 115});
    CHECK(words(60, 5) == WordBuffer{1, 0, 65535, 1000, 3});
    CHECK(words(1071, 10) == WordBuffer{2, 7, 5, 2, 3, 4, 16, 50000, 0, 0});
}

TEST_CASE("the MVI69E-MBS's file has zlib's CRC, low word and low byte first") {
    const WordBuffer info = mvi69::info_image("123456789", 60, 1);
    CHECK(WordBuffer(info.begin(), info.begin() + 9) == WordBuffer{9000, 1, 62, 61, 1, 9, 0, 0x3926, 0xCBF4});
    const WordBuffer data = mvi69::data_image("123456789", 60, 6, 110);
    CHECK(WordBuffer(data.begin(), data.begin() + 8) == WordBuffer{9001, 6, 0, 3, 0, 0x3837, 0x0039, 0});

    Findings findings;
    const Config config = config_of("module.profile = 'mvi69e-mbs'");
    Images images = compile(config, findings);
    ++images.at(1).at(9);
    CHECK_THAT(decompile(images, config.profile(), findings).error().message, Contains("CRC"));
}

} // namespace mcm::test
