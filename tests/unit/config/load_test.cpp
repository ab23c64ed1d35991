#include "config/model/signal.hpp"
#include "support.hpp"

#include <cmath>

namespace mcm::test {
namespace {

const std::string small_file = "[[port]]\n"
                               "role = \"master\"\n"
                               "link = \"tcp://:502\"\n"
                               "[[port.tag]]\n"
                               "name = \"temp\"\n"
                               "address = 40001\n"
                               "uom = \"\xC2\xB0"
                               "C\"\n";

/// The one finding of `small_file` with `more` after it, from line 8.
std::string only_finding(std::string_view more) {
    const Lines lines = findings_of(load_document(small_file + std::string(more)));
    CAPTURE(lines);
    REQUIRE(lines.size() == 1);
    return lines.front();
}

} // namespace

TEST_CASE("a mistake gets one message with its place, cause and cure") {
    CHECK(only_finding("[[port.command]]\nfunction = 3\naddress = 0\ncount = 200\n") ==
          "site.toml:11:9: error: function 3 reads at most 125 registers, not 200; split the command (code -44) "
          "[count-range]");
    CHECK(only_finding("scael = 2\n") ==
          "site.toml:8:1: error: unknown key \"scael\"; did you mean \"scale\"? [unknown-key]");
    CHECK_THAT(only_finding("[[port.command]]\nfuntion = 3\naddress = 0\n"),
               Contains("9:1") && Contains("\"function\""));
    CHECK_THAT(only_finding("timeout = \"1s\"\n"), Contains("belongs under [[port]]"));
    CHECK_THAT(only_finding("interval = 500\n"), Contains("8:12") && Contains("\"500ms\""));
    CHECK_THAT(only_finding("interval = 5s\n"), Contains("[syntax]") && Contains("double quotes"));
    CHECK_THAT(only_finding("unit = \"1\"\n"), Contains("leave out the quotes"));
    CHECK_THAT(only_finding("type = \"float\"\n"), Contains("f32"));
    CHECK_THAT(only_finding("[port.command]\nfunction = 3\n"), Contains("[[port.command]]"));
}

TEST_CASE("a file gives the same result however it was saved") {
    std::string crlf;
    std::string latin;
    for (const char c : small_file) {
        crlf += c == '\n' ? "\r\n" : std::string(1, c);
        if (c != '\xC2')
            latin += c;
    }
    std::string little;
    std::string big = "\xFE\xFF";
    for (const char c : latin) {
        little += {c, '\0'};
        big += {'\0', c};
    }
    for (const std::string& saved :
         {"\xEF\xBB\xBF" + small_file, crlf, crlf + "\x1A", latin, little, "\xFF\xFE" + little, big})
        CHECK(config_of(saved) == config_of(small_file));
}

TEST_CASE("a file past a limit is refused before it is parsed") {
    const auto refusal = [](std::string text) { return findings_of(load_document(std::move(text))).at(0); };
    std::string dotted = "a";
    for (int level = 0; level < 100'000; ++level)
        dotted += ".a";
    CHECK_THAT(refusal("a = " + std::string(100'000, '[')), Contains("1:21") && Contains("nesting"));
    CHECK_THAT(refusal(dotted + " = 1"), Contains("nesting"));
    CHECK_THAT(refusal(std::string(max_config_bytes + 1, '#')), Contains("16 MiB"));
    CHECK_THAT(refusal(std::string("\x7F"
                                   "ELF\0\0\0\1",
                                   8)),
               Contains("not a text file"));
    SECTION("brackets in text and comments do not count") {
        const std::string many(40, '[');
        CHECK(config_of(fmt::format("# {0}\n[module]\nname = \"\\\"{0}\"\n", many)).module.name == '"' + many);
    }
}

TEST_CASE("a random walk depends on its seed and the time alone, and takes small steps") {
    Tag tag{.name = "level", .codec = {{ValueType::Kind::f32}}, .signal = Signal{.kind = Signal::Kind::walk}};
    double farthest = 0;
    for (Duration time = 1000h; time < 1001h; time += 1s)
        farthest = std::max(farthest, std::abs(signal_at(tag, time + 1s) - signal_at(tag, time)));
    CHECK((farthest > 1 && farthest < 6));
    const double before = signal_at(tag, 1h);
    tag.signal = Signal{.kind = Signal::Kind::walk, .seed = 1};
    CHECK(std::abs(signal_at(tag, 1h) - before) > 0);
}

} // namespace mcm::test
