#include "protocol/ethernet_ip/session.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

/// An adapter with two words each way, which notes what its assemblies are told.
class AdapterRig final : private enip::Assemblies {
public:
    /// The request that npm's st-ethernet-ip sends, with an RPI of 10 ms, a multiplier of 4 and our sizes.
    static constexpr std::string_view open_request =
        "54 02 2006 2401 037D 00000000 C33EF061 B261 3333 37130000 00 000000 10270000 0A48 10270000 0648 01 09 "
        "3404 0000 0000 0000 0000 2004 2404 2C02 2C01";

    std::string tcp(std::string_view bytes) { return to_hex(session_.receive(hex(bytes), now_)); }
    std::string cip(std::string_view request) {
        const ByteBuffer bytes = hex(request);
        const std::array<enip::Item, 2> items{{{0, {}}, {0xB2, bytes}}};
        return to_hex(adapter_.answer(items, {}, now_)).substr(30);
    }
    std::string open_with(std::string_view from, std::string_view to) {
        std::string request(open_request);
        return cip(request.replace(request.find(from), from.size(), to));
    }
    void output(std::string_view sequence, std::string_view data) {
        adapter_.receive(hex(fmt::format("0200 0280 0800 01000000 {} B100 0A00 {}", sequence, data)), {}, now_);
    }
    /// The packets that leave in that time.
    Lines pass(Duration span) {
        Lines sent;
        const Instant end = now_ + span;
        while (adapter_.wake() <= end) {
            now_ = std::max(now_, adapter_.wake());
            if (const auto packet = adapter_.step(now_))
                sent.push_back(to_hex(packet->bytes));
        }
        now_ = end;
        return sent;
    }
    void stall(Duration span) { now_ += span; }
    Lines told() { return std::exchange(told_, {}); }

    WordBuffer image{1, 2};

private:
    enip::Sizes sizes() override { return {2, 2}; }
    Words input(Instant /*now*/) override { return image; }
    void connected() override {}
    void take(Words words, Instant /*now*/) override { told_.push_back(fmt::format("{} {}", words[0], words[1])); }
    void idle() override { told_.emplace_back("idle"); }
    void missed() override { told_.emplace_back("missed"); }

    Instant now_ = start;
    Lines told_;
    enip::Adapter adapter_{*this, {}};
    enip::Session session_{adapter_, {}};
};

std::string spaced(std::string_view text) {
    return to_hex(hex(text));
}

/// An encapsulation message, whose context is 1 to 8.
std::string encapsulated(std::string_view head, std::string_view data = "") {
    return spaced(fmt::format("{} 0102030405060708 00000000 {}", head, data));
}

} // namespace

TEST_CASE("an EtherNet/IP session is registered before it is used") {
    AdapterRig rig;
    CHECK(rig.tcp(encapsulated("6F00 0000 00000000 00000000")) == encapsulated("6F00 0000 00000000 64000000"));
    CHECK(rig.tcp(encapsulated("6500 0000 00000000 00000000")) == encapsulated("6500 0000 00000000 65000000"));
    CHECK(rig.tcp(encapsulated("6500 0400 00000000 00000000", "02000000")) ==
          encapsulated("6500 0400 00000000 69000000", "01000000"));
    CHECK(rig.tcp(encapsulated("6500 0400 00000000 00000000", "01")).empty());
    CHECK(rig.tcp("000000") == encapsulated("6500 0400 01000000 00000000", "01000000"));
    CHECK(rig.tcp(encapsulated("6F00 0000 02000000 00000000")) == encapsulated("6F00 0000 02000000 64000000"));
    CHECK(rig.tcp(encapsulated("6F00 0000 01000000 00000000")) == encapsulated("6F00 0000 01000000 03000000"));
    CHECK(rig.tcp(encapsulated("9900 0000 01000000 00000000")) == encapsulated("9900 0000 01000000 01000000"));
    CHECK(rig.tcp(encapsulated("0000 0000 00000000 00000000")).empty());
    CHECK(
        rig.tcp(encapsulated("6600 0000 01000000 00000000") + encapsulated("6300 0000 00000000 00000000")).empty());
}

TEST_CASE("the Identity object claims no vendor, and shows the connection's state") {
    AdapterRig rig;
    CHECK(rig.cip("01 02 2001 2401") == spaced("81000000 0000 0C00 0100 0101 3000 01000000 06 6D636D2D6270"));
    CHECK(rig.cip("0E 03 2001 2401 3008") == "8E 00 14 00");
    CHECK(rig.cip("0E 03 2001 2402 3001") == "8E 00 05 00");
    CHECK(rig.cip("05 02 2001 2401") == "85 00 08 00");
    rig.cip(AdapterRig::open_request);
    CHECK(rig.cip("0E 04 21000100 2401 3005") == "8E 00 00 00 71 00");
    rig.output("01000000", "0100 01000000 0000 0000");
    CHECK(rig.cip("0E 03 2001 2401 3005") == "8E 00 00 00 61 00");
}

TEST_CASE("each refusal of a Forward_Open has its extended status") {
    const auto [from, to, status] = GENERATE(table<std::string, std::string, std::string>({
        {"10270000 0A48", "64000000 0A48", "01 1101"},
        {"3404 0000", "3404 0100", "01 1401"},
        {"3404 0000 0000", "3404 0000 0E00", "01 1501"},
        {"0000 2004", "0201 2004", "01 1601"},
        {"01 09", "A3 09", "01 1C01"},
        {"01 09", "11 09", "01 1D01"},
        {"0A48", "0A4A", "01 1F01"},
        {"0648", "064A", "01 2001"},
        {"0A48", "0A28", "01 2301"},
        {"0648", "0628", "01 2401"},
        {"0A48", "0AC8", "01 2501"},
        {"3404 0000 0000 0000 0000 2004 2404 2C02 2C01", "2004 2404 2C02 2C01 8004 0000000000000000",
         "02 2601 0000"},
        {"0A48", "0C48", "02 2701 0A00"},
        {"0648", "0448", "02 2801 0600"},
        {"2404", "2403", "01 2901"},
        {"2C02", "2C03", "01 2A01"},
        {"2C01", "2C03", "01 2B01"},
        {"00 000000 1027", "08 000000 1027", "01 3301"},
        {"2C01", "9101", "01 1503"},
    }));
    AdapterRig rig;
    CHECK(rig.open_with(from, to) == spaced("D4 00 01" + status + "B261 3333 37130000 0000"));
    CHECK(rig.pass(1s).empty());
}

TEST_CASE("a connection has one owner, until that closes it") {
    AdapterRig rig;
    CHECK(rig.open_with(" 2C01", "") == spaced("D4001300 B261 3333 37130000 0000"));
    CHECK(rig.cip(AdapterRig::open_request) ==
          spaced("D4000000 01000000 C33EF061 B261 3333 37130000 10270000 10270000 0000"));
    CHECK(rig.cip(AdapterRig::open_request).starts_with("D4 00 01 01 00 01"));
    CHECK(rig.open_with("B261", "B361").starts_with("D4 00 01 01 06 01"));
    CHECK(rig.cip("4E 02 2006 2401 037D B361 3333 37130000 0000").starts_with("CE 00 01 01 07 01"));
    CHECK(rig.cip("4E 02 2006 2401 037D B261 3333 37130000 0000") == spaced("CE000000 B261 3333 37130000 0000"));
    CHECK(rig.pass(1min).empty());
    CHECK(rig.told() == Lines{"idle"});
}

TEST_CASE("input leaves on a grid, and its count rises only with new data") {
    AdapterRig rig;
    rig.cip(AdapterRig::open_request);
    const auto packet = [](std::string_view sequence, std::string_view data) {
        return spaced(fmt::format("0200 0280 0800 C33EF061 {} B100 0600 {}", sequence, data));
    };
    CHECK(rig.pass(10ms) == Lines{packet("01000000", "0100 0100 0200"), packet("02000000", "0100 0100 0200")});
    rig.image = {1, 3};
    rig.stall(35ms);
    CHECK(rig.pass(4ms) == Lines{packet("03000000", "0200 0100 0300")});
    CHECK(rig.pass(1ms).size() == 1);
}

TEST_CASE("only later output is taken, and a repeated count is old data") {
    AdapterRig rig;
    rig.cip(AdapterRig::open_request);
    rig.output("FFFFFFFF", "0100 01000000 0500 0600");
    rig.output("FFFFFFFF", "0200 01000000 0700 0700");
    rig.output("FEFFFFFF", "0200 01000000 0700 0700");
    rig.output("00000000", "0100 01000000 0700 0700");
    rig.output("01000000", "0100 00000000 0700 0700");
    rig.output("02000000", "0100 01000000 0800 0900");
    CHECK(rig.told() == Lines{"5 6", "5 6", "idle", "8 9"});
}

TEST_CASE("a connection times out, and each further timeout is a failure too") {
    AdapterRig rig;
    rig.cip(AdapterRig::open_request);
    CHECK(rig.pass(9995ms).size() == 1000);
    rig.output("01000000", "0100 00000000 0000 0000");
    rig.pass(39ms);
    CHECK(rig.told() == Lines{"idle"});
    CHECK(rig.pass(81ms).empty());
    rig.output("02000000", "0200 01000000 0100 0100");
    CHECK(rig.told() == Lines(3, "missed"));
    CHECK(rig.open_with("B261", "B361").starts_with("D4 00 00 00"));
}

} // namespace mcm::test
