#pragma once

#include "engine/topics/topics.hpp"
#include "io/loop/loop.hpp"

#include <memory>

namespace mcm {

struct Broker {
    std::string host;
    std::uint16_t port = 0;
    bool tls = false;
    std::string prefix;
    std::string user;
    std::optional<std::string> password;
    /// Paths. Without a CA, the system's are trusted.
    std::string ca;
    std::string cert;
    std::string key;
};

/// "mqtt://[USER@]HOST[:PORT]/PREFIX", or mqtts for TLS.
Result<Broker> parse_broker(std::string_view url);

/// Keeps a broker up to date with the topics, and connects again whenever it must.
class BrokerLink {
public:
    /// Throws StartError.
    BrokerLink(Loop& loop, Broker broker, Topics& topics);
    ~BrokerLink();
    BrokerLink(const BrokerLink&) = delete;
    BrokerLink& operator=(const BrokerLink&) = delete;

    /// The topics have something to send.
    void wake() { timer_.soon(); }

    /// Runs the loop for a little while, to send what is left and go offline. False if the broker did not confirm
    /// that.
    bool finish();

private:
    struct Session;

    std::shared_ptr<Session> make_session() const;
    void connect();
    void step();
    void greet();
    void send();
    void lose(const std::string& why);

    Loop& loop_;
    Broker broker_;
    Topics& topics_;
    /// Null between attempts. Another thread has it while it looks up the host and connects.
    std::shared_ptr<Session> session_;
    Timer timer_;
    Instant next_attempt_{};
    Backoff backoff_;
    std::string last_failure_;
    /// The broker is too old for MQTT 5.
    bool old_protocol_ = false;
    bool finishing_ = false;
    bool finished_ = false;
};

} // namespace mcm
