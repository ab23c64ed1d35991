// RTU replies do not say which request they answer, and some come late.

#include "engines/master_rig.hpp"

namespace mcm::test {
namespace {

constexpr Duration patience = 100ms;

/// Reads one register each from addresses 0 and up, so that all replies look alike.
std::string alike_reads(int commands, std::string_view interval, std::string_view keys = "") {
    std::string list;
    for (int address = 0; address < commands; ++address)
        list += fmt::format("{{unit = 7, function = 3, address = {}, interval = '{}'}},", address, interval);
    return master_file("rtu:/line,115200", fmt::format("timeout = '100ms'\n{}", keys), list);
}

std::string reply_with(unsigned value) {
    return with_crc(fmt::format("07 03 02 {:04X}", value));
}

/// A device whose registers hold their own address in the high byte.
struct SlowDevice {
    enum class Habit : std::uint8_t {
        queues,  ///< It works through its requests one by one.
        ignores, ///< It hears nothing while it works on one.
        far_off, ///< The delay is on the way, as behind a radio link.
    };

    Habit habit = Habit::queues;
    /// Of each hundred requests.
    int lost = 0;
    int late = 0;
    /// A late reply takes from one timeout up to this, or always this if all are late.
    Duration latest{};
    /// The low byte counts the requests.
    bool restless = false;
    /// Of each hundred replies, these are exceptions.
    int refused = 0;
};

/// The replies that such a device has under way, each with the time at which it arrives.
class Replies {
public:
    explicit Replies(const SlowDevice& device) : device_(device) {}

    void take(const std::string& request, Duration now) {
        const bool deaf = device_.habit == SlowDevice::Habit::ignores && !waiting_.empty();
        if (request.empty() || deaf || chance(device_.lost))
            return;
        const Duration free = waiting_.empty() ? now : waiting_.back().first;
        const Duration due =
            device_.habit == SlowDevice::Habit::far_off ? std::max(now + delay(), free + 1ms) : free + delay();
        const unsigned value = hex(request).at(3) * 256U + (device_.restless ? ++count_ % 256 : 0);
        waiting_.emplace_back(due, chance(device_.refused) ? with_crc("07 83 04") : reply_with(value));
    }

    Duration until_next(Duration now) const { return waiting_.empty() ? patience : waiting_.front().first - now; }

    void deliver(MasterRig& rig) {
        if (until_next(rig.elapsed()) > 0s)
            return;
        rig.receive(waiting_.front().second);
        waiting_.pop_front();
    }

private:
    bool chance(int percent) { return dice_.between(1, 100) <= percent; }

    Duration delay() {
        if (device_.late == 100)
            return device_.latest;
        return chance(device_.late) ? patience + (device_.latest - patience) * dice_.between(0, 100) / 100 : 3ms;
    }

    SlowDevice device_;
    Dice dice_{1};
    std::deque<std::pair<Duration, std::string>> waiting_;
    unsigned count_ = 0;
};

struct Tally {
    int good = 0;
    int wrong = 0;
};

Tally poll_device(MasterRig& rig, const SlowDevice& device, int transactions) {
    Replies replies(device);
    Tally tally;
    while (transactions > 0) {
        const std::string request = rig.request(replies.until_next(rig.elapsed()));
        replies.take(request, rig.elapsed());
        replies.deliver(rig);
        for (const std::string& line : rig.records()) {
            --transactions;
            JsonRecord record;
            require(record.parse(line));
            if (record.has("values"))
                ++(high_byte(record.words("values").at(0)) == record.integer("address", 0, 255) ? tally.good
                                                                                                : tally.wrong);
        }
    }
    return tally;
}

} // namespace

TEST_CASE("a late reply is never taken for the next command's") {
    MasterRig rig(alike_reads(2, "10s"));
    rig.request();
    SECTION("the next request waits for it") {
        CHECK(rig.request(160ms).empty());
        rig.receive(reply_with(10));
        CHECK_FALSE(rig.request(5ms).empty());
        rig.receive(reply_with(11));
    }
    SECTION("if it is later still, the reply after it counts") {
        rig.request();
        rig.receive(reply_with(10));
        CHECK(rig.request(40ms).empty());
        rig.receive(reply_with(11));
    }
    SECTION("if it never comes, or the device was too busy to hear, the read is repeated") {
        const std::string read = rig.request();
        rig.receive(reply_with(GENERATE(10U, 11U)));
        CHECK(rig.request(60ms) == read);
        rig.receive(reply_with(11));
    }
    CHECK(rig.request(200ms).empty());
    CHECK(rig.results() == Lines{"-11:", "0: 11"});
}

TEST_CASE("a reply in doubt is not reported") {
    MasterRig rig(alike_reads(2, "10s"));
    rig.request();
    rig.request();
    rig.receive(reply_with(10));
    SECTION("when the repeat goes unanswered") {
        rig.pass(1s);
        CHECK_THAT(rig.records().at(1), Contains(R"("status":-11)") && Contains("may be late"));
    }
    SECTION("when replies never stop coming") {
        for (int turn = 0; turn < 20; ++turn) {
            rig.pass(20ms);
            rig.receive(reply_with(12));
        }
        CHECK(rig.results() == Lines{"-11:", "-2:"});
    }
    SECTION("when the line goes away") {
        rig.hang_up();
        rig.pass(1s);
        CHECK(rig.results() == Lines{"-11:", "-11:"});
    }
}

TEST_CASE("a repeat keeps the pause that the device needs") {
    MasterRig rig(alike_reads(2, "10s", "command_delay = '300ms'"));
    rig.request();
    rig.request();
    rig.receive(reply_with(11));
    CHECK(rig.request(299ms).empty());
    CHECK_FALSE(rig.request(2ms).empty());
}

TEST_CASE("a reply that another request's lateness displaced is still owed") {
    MasterRig rig(master_file("rtu:/line", "timeout = '100ms'",
                              "{unit = 7, function = 3, address = 0, count = 2, interval = '10s'},"
                              "{unit = 7, function = 3, address = 1, interval = '10s'},"
                              "{unit = 7, function = 3, address = 2, interval = '10s'}"));
    rig.request();
    rig.request();
    rig.receive(GENERATE(with_crc("07 83 04"), std::string("07 03 04 12 34 56 79 E7 07")));
    while (hex(rig.request()).at(3) != 2)
        rig.records();
    rig.records();
    rig.receive(reply_with(11));
    rig.pass(1s);
    CHECK(rig.results() == Lines{"-11:"});
}

TEST_CASE("a reply may follow an exception that says the device is still at work") {
    MasterRig rig(alike_reads(2, "10s"));
    rig.request();
    const int exception = GENERATE(5, 11);
    rig.pass(90ms);
    rig.receive(with_crc(fmt::format("07 83 {:02X}", exception)));
    CHECK(rig.request(50ms).empty());
    rig.receive(reply_with(10));
    rig.request();
    rig.receive(reply_with(11));
    CHECK(rig.results() == Lines{fmt::format("{}:", exception), "0: 11"});
}

TEST_CASE("an exception to another request does not end the wait for a late reply") {
    MasterRig rig(master_file("rtu:/line", "timeout = '100ms'\nlate_reply = '1s'",
                              "{unit = 7, function = 3, address = 0, interval = '10s'},"
                              "{unit = 7, function = 3, address = 1, count = 2, interval = '10s'},"
                              "{unit = 7, function = 3, address = 3, interval = '10s'}"));
    rig.request();
    rig.request();
    rig.receive(with_crc("07 83 06"));
    CHECK(rig.request(900ms).empty());
    CHECK(rig.results() == Lines{"-11:", "6:"});
}

TEST_CASE("a write is not repeated, and is not confirmed by what may be another's reply") {
    MasterRig rig(master_file("rtu:/line", "timeout = '100ms'",
                              "{unit = 7, function = 16, address = 0, db = 0, interval = '10s'},"
                              "{unit = 7, function = 16, address = 0, db = 1, interval = '10s'}"));
    rig.feed(R"({"type":"set","db":0,"values":[10,11]})");
    rig.request();
    rig.request();
    rig.receive(with_crc("07 10 0000 0001"));
    const bool both_come = GENERATE(false, true);
    if (both_come)
        rig.receive(with_crc("07 10 0000 0001"));
    CHECK(rig.request(1s).empty());
    CHECK(rig.results() == Lines{"-11:", both_come ? "0: 11" : "-11:"});
}

TEST_CASE("with late_reply at zero, the first reply that fits is taken") {
    MasterRig rig(alike_reads(2, "10s", "late_reply = '0ms'"));
    rig.request();
    CHECK_FALSE(rig.request(110ms).empty());
    rig.receive(reply_with(11));
    CHECK(rig.results() == Lines{"-11:", "0: 11"});
}

TEST_CASE("the reply to a retry is not taken for the next command's") {
    MasterRig rig(alike_reads(2, "10s", "retries = 1"));
    rig.request();
    rig.request();
    rig.receive(reply_with(10));
    CHECK(rig.request(50ms).empty());
    rig.receive(reply_with(10));
    rig.request();
    rig.receive(reply_with(11));
    CHECK(rig.results() == Lines{"0: 10", "0: 11"});
}

TEST_CASE("a device that stalls for long and then answers all it was asked gives no wrong value") {
    MasterRig rig(alike_reads(2, "0s"));
    for (int asked = 0; asked < 30; ++asked)
        rig.request();
    rig.records();
    for (unsigned turn = 0; turn < 30; ++turn)
        rig.receive(reply_with(turn));
    rig.pass(160ms);
    CHECK(rig.results().at(0) == "0: 29");
}

TEST_CASE("no slow or lossy device gets a wrong value through, and polling recovers") {
    using enum SlowDevice::Habit;
    SlowDevice device = GENERATE(values<SlowDevice>({{.lost = 30},
                                                     {.late = 30, .latest = 400ms},
                                                     {.lost = 10, .late = 30, .latest = 400ms},
                                                     {.late = 15, .latest = 500ms, .refused = 30},
                                                     {.lost = 5, .late = 10, .latest = 3s},
                                                     {.late = 100, .latest = 250ms},
                                                     {.late = 100, .latest = 1450ms}}));
    device.habit = GENERATE(queues, ignores, far_off);
    device.restless = GENERATE(false, true);
    const int commands = GENERATE(2, 5);
    const int retries = GENERATE(0, 2);
    CAPTURE(device.lost, device.late, device.latest.count(), device.refused, device.habit, device.restless,
            commands, retries);

    MasterRig rig(alike_reads(commands, "0s", fmt::format("retries = {}", retries)));
    CHECK(poll_device(rig, device, 100).wrong == 0);

    const SlowDevice well{.restless = device.restless};
    CHECK(poll_device(rig, well, 5).wrong == 0);
    const Duration mended = rig.elapsed();
    CHECK(poll_device(rig, well, 20).good == 20);
    CHECK(rig.elapsed() - mended < 2 * patience);
}

} // namespace mcm::test
