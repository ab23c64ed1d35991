#include "broker.hpp"

#include "heap.hpp"
#include "machine.hpp"

#include <ranges>

namespace mcm::sim {

class MadeUpBroker::Connection final : public MqttClient {
public:
    Connection(MadeUpBroker& broker, Loop& loop) : broker_(broker), loop_(loop) {}
    ~Connection() override {
        if (broker_.online_ == this)
            broker_.retained_[will_.topic] = will_.payload;
        leave();
    }
    Connection(const Connection&) = delete;
    Connection& operator=(const Connection&) = delete;

    void connect(const Message& will, std::function<void()> on_news) override {
        will_ = will;
        on_news_ = std::move(on_news);
        news_ = {};
        post(1ms, [this] {
            news_.is_online = broker_.outages_ == 0;
            if (news_.is_online)
                broker_.online_ = this;
            else
                news_.failure = "Connection refused";
        });
    }

    News poll() override { return std::exchange(news_, {.is_online = news_.is_online}); }
    void subscribe(const std::string& /*pattern*/) override { is_subscribed_ = true; }

    void publish(const Message& message, Delivery delivery) override {
        const Heap::Owner owner(Heap::simulator);
        if (broker_.online_ != this)
            return;
        broker_.take(message);
        if (delivery == Delivery::farewell)
            post(1ms, [this] { news_.is_finished = true; });
    }

    bool is_writing() const override { return false; }
    void disconnect() override { leave(); }

    bool is_subscribed() const { return is_subscribed_; }
    void deliver(const Message& message) {
        post({}, [this, message] { news_.received.push_back(message); });
    }
    void cut() {
        leave();
        post({}, [this] { news_ = {.failure = "The connection was lost."}; });
    }

private:
    void leave() {
        broker_.online_ = nullptr;
        is_subscribed_ = false;
    }

    void post(Duration pause, std::function<void()> change) {
        Machine::post(loop_, pause, [this, alive = std::weak_ptr(alive_), change = std::move(change)] {
            if (alive.expired())
                return;
            change();
            on_news_();
        });
    }

    MadeUpBroker& broker_;
    Loop& loop_;
    Message will_;
    std::function<void()> on_news_;
    News news_;
    bool is_subscribed_ = false;
    std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

MadeUpBroker::MadeUpBroker(Stage& stage, Readers& readers) : stage_(stage), readers_(readers) {
    if (stage.site.has_mqtt)
        stage.world.repeat(50ms, [this] {
            look();
            return 193ms;
        });
}

std::unique_ptr<MqttClient> MadeUpBroker::make_client(Loop& loop) {
    return std::make_unique<Connection>(*this, loop);
}

std::string MadeUpBroker::topic_of(std::size_t tag) const {
    std::string name = stage_.site.tag_name(tag);
    std::ranges::replace(name, '.', '/');
    return "site/" + name;
}

void MadeUpBroker::look() {
    // Subscribers are told to trust the values only while this says so.
    const bool is_online = retained_["site/availability"] == "online";
    for (std::size_t tag = 0; tag < stage_.site.tags.size(); ++tag)
        if (stage_.site.tags[tag].is_on)
            readers_.sample(tag, is_online ? std::string_view(retained_[topic_of(tag)]) : "");
}

void MadeUpBroker::take(const Message& message) {
    stage_.world.trace("published: {} {}", message.topic, message.payload);
    if (message.retained)
        retained_[message.topic] = message.payload;
    else
        take_result(message);
}

/// A result names its order by the value. One without a value is an order's refusal on arrival.
void MadeUpBroker::take_result(const Message& message) {
    const std::string_view value = json_field(message.payload, "value");
    const auto is_meant = [&](const auto& entry) {
        const auto& [topic, order] = entry;
        return message.topic == topic + "/result" && order->fate == Order::Fate::open &&
               (value == "null" || value == order->value.typed());
    };
    const auto latest_first = orders_ | std::views::reverse;
    const auto found = std::ranges::find_if(latest_first, is_meant);
    if (found == latest_first.end())
        return stage_.world.fail("reply to nobody: MQTT",
                                 fmt::format("{} {} answers no order", message.topic, message.payload));
    using enum Order::Fate;
    const bool was_sent = !json_field(message.payload, "error").starts_with("not sent");
    stage_.writes.settle(*found->second, json_field(message.payload, "status") == "0" ? acknowledged
                                         : was_sent                                   ? unknown
                                                                                      : not_sent);
}

void MadeUpBroker::order(std::size_t tag, bool is_excessive) {
    if (online_ == nullptr || !online_->is_subscribed())
        return;
    const PolledTag& keys = stage_.site.tags[tag];
    Order& given = stage_.writes.give({.source = Order::Source::mqtt,
                                       .channel = mqtt_channel,
                                       .point = keys.point,
                                       .value = stage_.writes.fresh_value(keys.point, is_excessive),
                                       .is_allowed = keys.is_writable && !is_excessive});
    orders_.emplace_back(topic_of(tag), &given);
    stage_.world.trace("ordered: {}/set {}", topic_of(tag), given.value.typed());
    online_->deliver({topic_of(tag) + "/set", given.value.typed(), false});
}

void MadeUpBroker::go_away(Duration span) {
    stage_.world.trace("the broker goes away for {}", format_duration(span));
    stage_.world.reach("the broker was away");
    ++outages_;
    retained_.clear();
    if (online_ != nullptr)
        online_->cut();
    stage_.world.after(span, [this] { --outages_; });
}

} // namespace mcm::sim
