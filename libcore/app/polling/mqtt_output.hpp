#pragma once

#include "app/mqtt/broker_link.hpp"
#include "app/runtime/runtime.hpp"
#include "engine/gateway/station.hpp"
#include "io/process/log.hpp"

namespace mcm {

/// Passes records on to the runtime and to a broker, and the broker's orders to the station.
class MqttOutput final : public Recorder {
public:
    MqttOutput(Runtime& runtime, const Broker& broker, std::unique_ptr<MqttClient> client, bool discovery,
               Duration max_wait, std::function<Station&()> station)
        : runtime_(runtime), max_wait_(max_wait), station_(std::move(station)),
          topics_(
              broker.prefix, discovery,
              [this](const TagInfo& tag, const Value& value, Topics::OnWritten tell) {
                  return write(tag, value, std::move(tell));
              },
              [this] { link_.wake(); }),
          link_(runtime.loop(), std::move(client), format_peer(broker.host, broker.port), topics_) {}

    Result<> could_expect(const Config& config) const { return topics_.could_expect(config); }
    Result<> expect(const Config& config) { return topics_.expect(config); }

    void record(const Transaction& transaction) override { runtime_.record(transaction); }
    void record(const Row& row) override { runtime_.record(row); }
    void record(const TagReading& reading) override {
        runtime_.record(reading);
        topics_.record(reading);
    }

    /// For the broker alone.
    void show(const TagReading& reading) { topics_.record(reading); }

    /// False if the last values may not have reached the broker.
    bool finish(bool withdraws) {
        if (withdraws)
            topics_.withdraw();
        const bool delivered = link_.finish();
        if (!delivered)
            say("the broker has not confirmed the last values");
        return delivered;
    }

private:
    Result<> write(const TagInfo& tag, const Value& value, Topics::OnWritten tell) const {
        for (const Station::Engines& engines : station_().ports())
            if (engines.poller && engines.poller->port().name == tag.port && engines.poller->has_tag(tag.name))
                return engines.poller->order_tag(tag.name, value, {station_().now(), max_wait_},
                                                 [tell = std::move(tell)](const Outcome& outcome,
                                                                          const TagWrite& write,
                                                                          const Completion* /*sent*/) {
                                                     tell(outcome, outcome.ok() ? write.held() : write.given());
                                                 });
        return fail("its port is not running");
    }

    Runtime& runtime_;
    Duration max_wait_;
    std::function<Station&()> station_;
    Topics topics_;
    BrokerLink link_;
};

} // namespace mcm
