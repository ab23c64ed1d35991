#pragma once

#include "data/records/json_reader.hpp"
#include "engine/gateway/station.hpp"
#include "engine/master/client.hpp"
#include "support.hpp"

#include <deque>

namespace mcm::test {

/// A master port with one link, on a made-up clock. Time passes only when a test says so.
class MasterRig {
public:
    explicit MasterRig(const std::string& toml, PollOptions poll = {})
        : station_(config_of(toml), printed_.recorder(),
                   {.poll = std::move(poll), .clock = [this] { return now_; }}),
          client_(poller().scheduler(0).endpoint(), poller().port(), poller().scheduler(0), poller().counters()) {}

    Station& station() { return station_; }
    Poller& poller() { return *station_.ports().front().poller; }
    Duration elapsed() const { return now_ - start; }

    void pass(Duration span) { run_until(now_ + span, false); }

    /// Time passes while the process does not run.
    void stall(Duration span) {
        now_ += span;
        step();
    }

    /// Lets time pass until a request goes out, and returns it; nothing if none does within `patience`.
    std::string request(Duration patience = 1min) {
        run_until(now_ + patience, true);
        if (sent_.empty())
            return {};
        std::string next = sent_.front();
        sent_.pop_front();
        return next;
    }

    void receive(std::string_view bytes) {
        client_.received(hex(bytes), now_);
        step();
    }

    /// On Modbus/TCP: returns the next request's unit and PDU, and answers it with `pdu` unless that is empty.
    std::string exchange(std::string_view pdu, Duration patience = 1min) {
        const std::string frame = request(patience);
        if (frame.empty())
            return {};
        if (!pdu.empty())
            receive(fmt::format("{} 0000 {:04X} {} {}", frame.substr(0, 5), hex(pdu).size() + 1,
                                frame.substr(18, 2), pdu));
        return frame.substr(18);
    }

    void hang_up() {
        client_.closed("the peer hung up", now_);
        step();
    }

    /// The complaint, if there is one.
    std::string feed(std::string_view line) {
        JsonRecord record;
        require(record.parse(line));
        const Result<> result = station_.feed(record);
        return result ? "" : result.error().message;
    }

    Lines records() { return printed_.take(); }

    /// Each transaction since it was last asked, as its status and values: "0: 4660 22136".
    Lines results() {
        Lines lines;
        for (const std::string& line : records()) {
            JsonRecord record;
            require(record.parse(line));
            if (record.text("type") != "transaction")
                continue;
            lines.push_back(fmt::format("{}:", record.integer("status", -99, 255)));
            for (const std::uint16_t value : record.has("values") ? record.words("values") : WordBuffer())
                lines.back() += fmt::format(" {}", value);
        }
        return lines;
    }

    bool reachable = true;
    int opens = 0;

private:
    void run_until(Instant end, bool stop_at_request) {
        for (step(); !(stop_at_request && !sent_.empty()) && now_ < end; step())
            now_ = std::clamp(wake_, now_ + 1us, end);
    }

    void step() {
        for (bool again = true; again;) {
            const Client::Actions actions = client_.step(now_);
            wake_ = actions.wake;
            again = actions.open || !actions.send.empty();
            opens += actions.open ? 1 : 0;
            if (actions.open && reachable)
                client_.opened(now_);
            if (actions.open && !reachable)
                client_.closed("refused", now_);
            if (actions.send.empty())
                continue;
            sent_.push_back(to_hex(actions.send));
            if (poller().scheduler(0).endpoint().is_serial())
                client_.sending(now_);
        }
    }

    Instant now_ = start;
    Instant wake_ = start;
    Printed printed_;
    Station station_;
    Client client_;
    std::deque<std::string> sent_;
};

/// A file with one master port. `commands` and `tags` are inline tables.
inline std::string master_file(std::string_view link, std::string_view keys, std::string_view commands,
                               std::string_view tags = "") {
    return fmt::format("[[port]]\nname = 'p'\nrole = 'master'\nlink = '{}'\n{}\ncommand = [{}]\ntag = [{}]\n", link,
                       keys, commands, tags);
}

} // namespace mcm::test
