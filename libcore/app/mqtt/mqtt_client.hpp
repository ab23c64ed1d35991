#pragma once

#include "engine/topics/topics.hpp"
#include "io/loop/loop.hpp"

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

/// Speaks MQTT to one broker, over one connection after another. The simulator has its own.
class MqttClient {
public:
    /// What has happened since the client was last asked.
    struct News {
        /// Why the connection has gone, or was never made.
        std::optional<std::string> failure{};
        /// The broker has accepted the connection.
        bool is_online = false;
        /// The broker has confirmed the farewell.
        bool is_finished = false;
        std::vector<Message> received{};
    };
    enum class Delivery : std::uint8_t { at_most_once, at_least_once, farewell };

    virtual ~MqttClient() = default;

    /// The broker publishes `will` if the connection is lost. `on_news` is told when `poll` is due.
    virtual void connect(const Message& will, std::function<void()> on_news) = 0;
    virtual News poll() = 0;
    virtual void subscribe(const std::string& pattern) = 0;
    virtual void publish(const Message& message, Delivery delivery) = 0;
    /// The last message has not left yet.
    virtual bool is_writing() const = 0;
    /// Ends the connection without the will.
    virtual void disconnect() = 0;
};

/// The client on libmosquitto. Throws StartError.
std::unique_ptr<MqttClient> make_mosquitto_client(Loop& loop, Broker broker);

} // namespace mcm
