#include "io/links/transmitter.hpp"
#include "support.hpp"

namespace mcm::test {
namespace {

/// A port whose lines a test controls, and a log of what happened on it by the millisecond.
struct FakePort final : SerialPort {
    Instant now = start;
    Instant cts_from = start;
    Instant empty_from = start;
    bool has_rs485 = false;
    Lines log;

    int fd() const override { return -1; }
    Result<> configure(const SerialFormat& /*format*/, bool /*checks_parity*/) override { return {}; }
    void switch_transmitter(bool on) override { note(on ? "RTS on" : "RTS off"); }
    bool cts() override { return now >= cts_from; }
    bool is_sending() override { return now < empty_from; }
    bool is_kernel_switching() const override { return has_rs485; }
    void note(std::string_view event) { log.push_back(fmt::format("{} {}", (now - start) / 1ms, event)); }

    /// Sends eight bytes at a millisecond each.
    Lines send(const LineOptions& options) {
        Transmitter transmitter(*this, {10000, 8, Parity::none, 1}, options);
        log.clear();
        transmitter.queue(ByteBuffer(8));
        while (now != never) {
            const auto actions = transmitter.step(now);
            if (!actions.write.empty())
                note("write");
            if (actions.no_cts)
                note("no CTS");
            now = actions.wake;
        }
        return log;
    }
};

} // namespace

TEST_CASE("RTS and CTS frame a transmission") {
    FakePort port;
    SECTION("untouched unless asked for") {
        CHECK(port.send({}) == Lines{"0 write"});
    }
    SECTION("with both delays") {
        CHECK(port.send({.drive_rts = true, .rts_on = 5ms, .rts_off = 3ms}) ==
              Lines{"0 RTS on", "5 write", "16 RTS off"});
    }
    SECTION("down as the last bit leaves, for a meter that answers in 4 ms") {
        port.empty_from = start + 9ms;
        CHECK(port.send({.drive_rts = true}) == Lines{"0 RTS on", "0 write", "9 RTS off"});
    }
    SECTION("not held up by an adapter that reports late") {
        port.empty_from = start + 24ms;
        CHECK(port.send({.drive_rts = true}) == Lines{"0 RTS on", "0 write", "10 RTS off"});
    }
    SECTION("left to the kernel where it can") {
        port.has_rs485 = true;
        CHECK(port.send({.drive_rts = true}) == Lines{"0 write"});
    }
    SECTION("waiting for CTS") {
        port.cts_from = start + 20ms;
        CHECK(port.send({.drive_rts = true, .cts = true}) == Lines{"0 RTS on", "20 write", "29 RTS off"});
    }
    SECTION("giving up on CTS") {
        port.cts_from = never;
        CHECK(port.send({.drive_rts = true, .cts = true, .timeout = 50ms}) ==
              Lines{"0 RTS on", "50 RTS off", "50 no CTS"});
    }
}

} // namespace mcm::test
