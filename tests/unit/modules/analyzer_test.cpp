// Overheard bytes in, records out. The PDUs are the specification's examples.

#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/flow.hpp"
#include "engine/analyzer/line_finder.hpp"
#include "engine/analyzer/statistics.hpp"
#include "support.hpp"

#include <fmt/ranges.h>

namespace mcm::test {
namespace {

/// Keeps each record as a short line. A transaction is its unit, function, status and values: "17 3 0: 555 0 100".
class RecordLines final : public Watcher {
public:
    void record(const Transaction& transaction) override {
        lines_.emplace_back(trim(fmt::format("{} {} {}: {}", number(transaction.unit), number(transaction.function),
                                             code(transaction.status), fmt::join(transaction.values, " "))));
    }
    void record(const Row& row) override {
        lines_.push_back(fmt::format("{} {}{}", row.type, row.text_of("bytes"), row.text_of("reply")));
    }
    using Watcher::record;

    Lines take() { return std::exchange(lines_, {}); }

private:
    Lines lines_;
};

/// An RTU bus with one tap and a timeout of 1 s, on a made-up clock.
class BusRig {
public:
    explicit BusRig(Watcher& watcher) : decoder_({}, {}, 1s, false, watcher) {}

    /// Delivers bytes, and lets `span` pass.
    void hear(std::string_view bytes, Duration span = 100ms) {
        decoder_.push(hex(bytes), 0, as_instant(time_), time_);
        pass(span);
    }
    void pass(Duration span) {
        time_ += span;
        decoder_.advance(as_instant(time_), time_);
    }

private:
    WallTime time_{1h};
    BusDecoder decoder_;
};

const std::string read_request = with_crc("11 03 006B 0003");
const std::string read_reply = with_crc("11 03 06 022B 0000 0064");
const std::string read_result = "17 3 0: 555 0 100";

} // namespace

TEST_CASE("the analyzer pairs the requests and replies of a bus") {
    RecordLines records;
    BusRig bus(records);
    bus.hear(read_request);

    SECTION("a reply in two pieces") {
        bus.hear(read_reply.substr(0, 11), 10ms);
        bus.hear(read_reply.substr(12));
        CHECK(records.take() == Lines{read_result});
    }
    SECTION("an exception") {
        bus.hear(with_crc("11 83 02"));
        CHECK(records.take() == Lines{"17 3 2:"});
    }
    SECTION("a retry") {
        bus.hear(read_request);
        bus.hear(read_reply);
        CHECK(records.take() == Lines{"17 3 -11:", read_result});
    }
    SECTION("a timeout, which makes the late reply an orphan") {
        bus.pass(899ms);
        CHECK(records.take().empty());
        bus.pass(1ms);
        CHECK(records.take() == Lines{"17 3 -11:"});
        bus.hear(read_reply);
        CHECK(records.take() == Lines{"orphan 03 06 02 2B 00 00 00 64"});
    }
    SECTION("noise before the reply") {
        bus.hear("FF " + read_reply);
        CHECK(records.take() == Lines{"noise FF", read_result});
    }
    SECTION("a reply with a bad CRC") {
        bus.hear("11 03 06 02 2B 00 00 00 64 55 55", 1s);
        CHECK(records.take() == Lines{"noise 11 03 06 02 2B 00 00 00 64 55 55", "17 3 255:"});
    }
}

TEST_CASE("a repeated function 6 is its reply if it comes soon, and a retry if it comes late") {
    RecordLines records;
    BusRig bus(records);
    for (const Duration gap : {450ms, 449ms, 100ms})
        bus.hear(with_crc("11 06 0001 0003"), gap);
    CHECK(records.take() == Lines{"17 6 -11:", "17 6 0: 3"});
}

TEST_CASE("the analyzer reassembles TCP") {
    RecordLines records;
    Flow flow({.port = 40000}, {.port = 502}, true, 5s, {}, records);
    const auto send = [&flow](Direction direction, std::uint32_t sequence, std::string_view bytes) {
        flow.take({.sequence = sequence, .payload = hex(bytes)}, direction, WallTime(1h));
    };
    send(Direction::request, 100, "0001 0000 0006 11 03 006B 0003  0002 0000 0006 11 04 0008 0001");
    send(Direction::reply, 0xFFFF'FFFC, "0002 0000 0005 11");

    SECTION("out of order, repeated, and across the wrap of the sequence numbers") {
        send(Direction::reply, 7, "0001 0000 0009 11 03 06 022B 0000 0064");
        CHECK(records.take().empty());
        send(Direction::reply, 1, "05 11 04 02 000A");
        send(Direction::reply, 1, "05 11 04 02 000A");
        CHECK(records.take() == Lines{"17 4 0: 10", read_result});
    }
    SECTION("a segment that the capture missed costs only its own transaction") {
        send(Direction::reply, 7, "0001 0000 0009 11 03 06 022B 0000 0064");
        flow.expire(WallTime(1h + 5s));
        CHECK(records.take() == Lines{"noise 00 02 00 00 00 05 11", read_result, "17 4 -11:"});
        CHECK(flow.lost_bytes() == 4);
    }
}

TEST_CASE("the line finder moves on after silence or noise, and stops at intact frames") {
    using enum LineFinder::Decision;
    LineFinder finder(Framing::rtu, start);
    CHECK(finder.format() == SerialFormat{9600, 8, Parity::none, 1});
    CHECK(finder.decide(start + 2999ms) == undecided);
    CHECK(finder.decide(start + 3s) == next_format);
    finder.hear(hex("FE 80 00 F8 E0 1E"), start + 3s);
    CHECK(finder.decide(start + 3100ms) == undecided);
    CHECK(finder.decide(start + 3500ms) == next_format);
    finder.hear(hex(read_request), start + 4s);
    CHECK(finder.decide(start + 4s) == undecided);
    finder.hear(hex(read_reply), start + 4010ms);
    CHECK(finder.decide(start + 4010ms) == found);
    CHECK(finder.format() == SerialFormat{19200, 8, Parity::none, 1});
}

TEST_CASE("the statistics give each unit's counts and latencies, and name a silent unit") {
    Statistics statistics;
    BusRig bus(statistics);
    for (const Duration latency : {30ms, 90ms, 40ms}) {
        bus.hear(read_request, latency);
        bus.hear(read_reply);
    }
    bus.hear(with_crc("12 03 006B 0003"), 1s);
    const std::vector<Row> rows = statistics.rows();
    const auto fields = [&rows](std::size_t row, std::string_view keys) {
        Lines values;
        for (const std::string_view key : split(keys, ' '))
            values.push_back(rows.at(row).text_of(key));
        return fmt::format("{}", fmt::join(values, " "));
    };
    CHECK(fields(0, "unit requests replies timeouts p50_ms max_ms") == "17 3 3 0 40 90");
    CHECK(fields(1, "unit requests replies timeouts") == "18 1 0 1");
    // Requests were pending for 160 ms of the 460 between the first frame and the last.
    CHECK(fields(2, "frames bytes load_percent") == "7 65 34.8");
    CHECK(fields(3, "cause") == "silent-unit");
    CHECK(rows.size() == 4);
}

} // namespace mcm::test
