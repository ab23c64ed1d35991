#pragma once

#include "app/mqtt/mqtt_client.hpp"

namespace mcm {

/// Keeps a broker up to date with the topics, and connects again whenever it must.
class BrokerLink {
public:
    /// `place` is the broker's address, for messages.
    BrokerLink(Loop& loop, std::unique_ptr<MqttClient> client, std::string place, Topics& topics);

    /// The topics have something to send.
    void wake() { timer_.soon(); }

    /// Runs the loop for a little while, to send what is left and go offline. False if the broker did not confirm
    /// that.
    bool finish();

private:
    /// A connection passes through these in order, unless it is lost.
    enum class Stage : std::uint8_t { away, connecting, greeted, announced, leaving, left };

    void step();
    void greet();
    void send();
    void lose(const std::string& why);

    Loop& loop_;
    std::unique_ptr<MqttClient> client_;
    std::string place_;
    Topics& topics_;
    Timer timer_;
    Stage stage_ = Stage::away;
    Instant next_attempt_{};
    /// Until then, the first scan may replace what an earlier run left.
    Instant clears_at_{};
    Backoff backoff_;
    std::string last_failure_;
    bool finishing_ = false;
};

} // namespace mcm
