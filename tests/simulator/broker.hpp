#pragma once

#include "app/mqtt/mqtt_client.hpp"
#include "readers.hpp"

namespace mcm::sim {

/// An MQTT broker with one subscriber, who looks at the retained values and gives orders.
class MadeUpBroker {
public:
    MadeUpBroker(Stage& stage, Readers& readers);

    std::unique_ptr<MqttClient> make_client(Loop& loop);
    void order(std::size_t tag, bool is_excessive);
    /// It restarts, and has forgotten what was retained.
    void go_away(Duration span);

private:
    class Connection;

    std::string topic_of(std::size_t tag) const;
    void take(const Message& message);
    void take_result(const Message& message);
    void look();

    Stage& stage_;
    Readers& readers_;
    Connection* online_ = nullptr;
    int outages_ = 0;
    std::map<std::string, std::string> retained_;
    /// With their topics.
    std::vector<std::pair<std::string, Order*>> orders_;
};

} // namespace mcm::sim
