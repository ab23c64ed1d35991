#pragma once

#include "data/records/json_reader.hpp"
#include "engine/gateway/station.hpp"
#include "engine/slave/faults.hpp"
#include "engine/slave/session.hpp"
#include "support.hpp"

namespace mcm::test {

/// A slave port with one connection, on a made-up clock.
class SlaveRig {
public:
    explicit SlaveRig(const std::string& toml, Faults* faults = nullptr)
        : station_(config_of(toml), printed_.recorder(),
                   {.records_writes = true,
                    .admit = [this](std::size_t /*port*/, const Write& /*write*/) { return admission; },
                    .clock = [this] { return now_; }}),
          session_(*station_.ports().front().server, station_.config().ports.front(), Caller{}, faults) {}

    /// Delivers bytes, lets `span` pass, and returns what was sent meanwhile.
    std::string hear(std::string_view bytes, Duration span = 100ms) {
        if (!bytes.empty())
            session_.received(hex(bytes), now_);
        ByteBuffer sent;
        for (const Instant end = now_ + span;;) {
            const Session::Actions actions = session_.step(now_);
            append(sent, actions.send);
            writes += actions.send.empty() ? 0 : 1;
            closed |= actions.close;
            if (now_ == end)
                return to_hex(sent);
            now_ = std::clamp(actions.wake, now_ + 1us, end);
        }
    }

    /// On Modbus/TCP: the PDU that answers a PDU.
    std::string ask(std::string_view pdu, int unit = 1) {
        return hear(fmt::format("0001 0000 {:04X} {:02X} {}", hex(pdu).size() + 1, unit, pdu)).erase(0, 21);
    }

    void feed(std::string_view line) {
        JsonRecord record;
        require(record.parse(line));
        require(station_.feed(record));
    }

    Lines records() { return printed_.take(); }
    Session& session() { return session_; }

    Admission admission = Admission::apply;
    bool closed = false;
    int writes = 0;

private:
    Instant now_ = start;
    Printed printed_;
    Station station_;
    Session session_;
};

inline std::string slave_file(std::string_view link, std::string_view keys = "") {
    return fmt::format("[[port]]\nname = 's'\nrole = 'slave'\nlink = '{}'\n{}\n", link, keys);
}

} // namespace mcm::test
