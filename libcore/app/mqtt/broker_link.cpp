#include "app/mqtt/broker_link.hpp"

#include "io/process/log.hpp"

namespace mcm {
namespace {

constexpr Duration farewell_patience = 3s;
constexpr Duration first_scan_patience = 1s;

} // namespace

BrokerLink::BrokerLink(Loop& loop, std::unique_ptr<MqttClient> client, std::string place, Topics& topics)
    : loop_(loop), client_(std::move(client)), place_(std::move(place)), topics_(topics),
      timer_(loop, [this] { step(); }) {
    wake();
}

void BrokerLink::step() {
    if (stage_ == Stage::left)
        return;
    if (stage_ == Stage::away && loop_.now() < next_attempt_)
        return timer_.set(next_attempt_);
    if (stage_ == Stage::away) {
        stage_ = Stage::connecting;
        client_->connect({topics_.availability_topic(), "offline"}, [this] { wake(); });
    }
    const MqttClient::News news = client_->poll();
    if (news.failure)
        return lose(*news.failure);
    if (news.is_online && stage_ == Stage::connecting)
        greet();
    for (const Message& message : news.received)
        if (!finishing_)
            topics_.receive(message);
    if (news.is_finished) {
        stage_ = Stage::left;
        client_->disconnect();
        return loop_.stop();
    }
    if (news.is_online)
        send();
    timer_.set(loop_.now() + (!news.is_online || client_->is_writing() ? Duration(20ms) : 1s));
}

void BrokerLink::greet() {
    stage_ = Stage::greeted;
    clears_at_ = loop_.now() + first_scan_patience;
    backoff_.reset();
    if (!std::exchange(last_failure_, {}).empty())
        say(fmt::format("the broker at {} is back", place_));
    for (const std::string& pattern : topics_.subscriptions())
        client_->subscribe(pattern);
    topics_.resend_all();
}

void BrokerLink::send() {
    using enum MqttClient::Delivery;
    // The library would queue without limit, so it is given a message only when it has written the last.
    while (!client_->is_writing()) {
        if (const auto message = topics_.take()) {
            client_->publish(*message, at_most_once);
        } else if (stage_ == Stage::greeted && topics_.has_unread()) {
            if (!finishing_ && loop_.now() < clears_at_)
                return;
            topics_.clear_unread();
        } else if (stage_ == Stage::greeted) {
            // Only now, so that what an earlier run left is never shown as good.
            stage_ = Stage::announced;
            client_->publish({topics_.availability_topic(), "online"}, at_least_once);
        } else if (stage_ == Stage::announced && finishing_) {
            stage_ = Stage::leaving;
            client_->publish({topics_.availability_topic(), "offline"}, farewell);
        } else {
            return;
        }
    }
}

void BrokerLink::lose(const std::string& why) {
    stage_ = Stage::away;
    if (std::exchange(last_failure_, why) != why)
        say(fmt::format("the broker at {} is away: {}", place_, why));
    next_attempt_ = loop_.now() + backoff_.next();
    timer_.set(next_attempt_);
}

bool BrokerLink::finish() {
    finishing_ = true;
    Timer patience(loop_, [this] { loop_.stop(); });
    // One that is known to be away gets another attempt, and no more.
    patience.set(loop_.now() + (last_failure_.empty() ? farewell_patience : 300ms));
    next_attempt_ = {};
    wake();
    loop_.run();
    return stage_ == Stage::left;
}

} // namespace mcm
