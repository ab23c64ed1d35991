// Keys in, text out.

#include "engine/console/menu.hpp"
#include "modules/rack_rig.hpp"

namespace mcm::test {
namespace {

std::string press(Menu& menu, std::string_view keys) {
    return menu.press(bytes_of(keys)).text;
}

} // namespace

TEST_CASE("the main menu's keys show their screens, in either case") {
    RackRig rig(mvi69_file(master_port));
    Menu menu(rig.module());
    rig.exchange({1});
    CHECK_THAT(press(menu, "b"), Contains("BLOCK TRANSFER STATISTICS") && Contains("Write blocks           1\n"));
    CHECK_THAT(press(menu, "V"), Contains("mvi69e-mbs"));
    CHECK_THAT(press(menu, "6"), Contains("CONFIGURATION, PORT 1 (p)") && Contains("tcp://plc"));
    CHECK_THAT(press(menu, "7"), Contains("There is no port 2"));
    CHECK_THAT(press(menu, "q"), Contains("No such key"));
    CHECK_THAT(press(menu, "i"), Contains("COMMAND LIST, PORT 1") && Contains(" 107 "));
    CHECK_THAT(press(menu, "m"), Contains("MAIN MENU"));
}

TEST_CASE("a warm boot needs Y, Esc cancels or leaves, and arrow keys do nothing") {
    RackRig rig(mvi69_file(slave_port));
    Menu menu(rig.module());
    CHECK_THAT(press(menu, "w"), Contains("press Y"));
    CHECK_THAT(press(menu, "\x1B"), Contains("Cancelled"));
    CHECK(rig.module().boots() == 1);
    press(menu, "wy");
    CHECK(rig.module().boots() == 2);
    const Menu::Reply arrow = menu.press(bytes_of("\x1B[A"));
    CHECK((arrow.text.empty() && !arrow.quit));
    CHECK(menu.press(bytes_of("\x1B")).quit);
}

TEST_CASE("the database screen pages, and shows words in four styles") {
    RackRig rig(mvi69_file(slave_port));
    Menu menu(rig.module());
    rig.exchange({1, 0xBD71, 0x42AA, 0x6948}); // 85.37, low word first, and "Hi"
    CHECK_THAT(press(menu, "d"), Contains("DATABASE 0 TO 99 (DECIMAL)"));
    CHECK_THAT(press(menu, "p"), Contains("DATABASE 0 TO 99"));
    CHECK_THAT(press(menu, "n"), Contains("DATABASE 100 TO 199"));
    CHECK_THAT(press(menu, "+"), Contains("DATABASE 600 TO 699"));
    CHECK_THAT(press(menu, "1"), Contains("1000: -17039  17066  26952"));
    CHECK_THAT(press(menu, "h"), Contains("1000:   BD71   42AA   6948"));
    CHECK_THAT(press(menu, "f"), Contains("1000:         85.37"));
    CHECK_THAT(press(menu, "a"), Contains("1000:     q.     .B     Hi"));
}

TEST_CASE("the menu's analyzer shows the chosen port between B and S") {
    RackRig rig(mvi69_file(slave_port));
    Menu menu(rig.module());
    const auto shown = [&menu](std::size_t port) {
        return menu.show(port, Traffic::received, hex("3A 0D"), start);
    };
    press(menu, "a");
    CHECK(shown(0).empty());
    press(menu, "b");
    CHECK(shown(0) == "[3A][0D]");
    CHECK(shown(1).empty());
    press(menu, "a");
    CHECK(shown(0) == "[:][0D]");
    press(menu, "s");
    CHECK(shown(0).empty());
}

TEST_CASE("the analyzer display marks directions, RTS and ticks, and wraps at 80 columns") {
    AnalyzerDisplay display;
    CHECK(display.show(Traffic::rts_on, {}, start) == "<R+>");
    CHECK(display.show(Traffic::sent, hex("11 07"), start) == "<11><07>");
    CHECK(display.show(Traffic::rts_off, {}, start) == "<R->");
    CHECK(display.show(Traffic::received, hex("11 07 6D"), start + 25ms) == "_TT__TT_[11][07][6D]");
    CHECK(display.show(Traffic::sent, hex("11"), start + 25ms) == "\n<11>");
    CHECK(display.show(Traffic::sent, ByteBuffer(20), start + 25ms).substr(72) == "<00>\n<00>");
    // A long silence gives 200 ticks, which are ten lines.
    CHECK(std::ranges::count(display.show(Traffic::received, {}, start + 8h), '\n') == 10);
}

TEST_CASE("RTS marks go around a frame that was handed over before RTS rose") {
    const auto shown = [](bool awaits_cts, std::initializer_list<Traffic> events) {
        AnalyzerDisplay display;
        RtsOrder order;
        std::string text;
        for (const Traffic event : events)
            order.take(event, event == Traffic::sent || event == Traffic::received ? hex("11") : ByteBuffer(),
                       awaits_cts,
                       [&](Traffic traffic, Bytes bytes) { text += display.show(traffic, bytes, start); });
        return text;
    };
    using enum Traffic;
    CHECK(shown(false, {sent, rts_on, rts_off, received}) == "<R+><11><R->[11]");
    CHECK(shown(false, {sent, received}) == "<R+><11><R->[11]");
    CHECK(shown(true, {sent, rts_on, cts, rts_off}) == "<R+><CS><11><R->");
    CHECK(shown(true, {sent, rts_on, rts_off}) == "<R+><R->");
}

} // namespace mcm::test
