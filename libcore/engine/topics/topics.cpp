#include "engine/topics/topics.hpp"

#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"
#include "data/records/json_writer.hpp"
#include "engine/topics/discovery.hpp"

#include <set>

namespace mcm {

namespace {

/// A name as one level of a topic: what a broker would read something into becomes %XX.
std::string topic_level(std::string_view name) {
    std::string level;
    for (const char c : printable(name))
        level += std::string_view("/+#%$").find(c) == std::string_view::npos ? std::string(1, c)
                                                                             : fmt::format("%{:02X}", c);
    return '/' + level;
}

std::string device_level(const TagInfo& tag) {
    if (!tag.device.empty())
        return topic_level(tag.device);
    const std::size_t host = tag.link.find_last_of('/');
    return topic_level(fmt::format("{}-{}{}", tag.port, tag.link.empty() ? "" : tag.link.substr(host + 1) + '-',
                                   number(tag.unit)));
}

} // namespace

/// A topic that is to show another place must not keep the value of the old one.
void Topics::clear_changed(std::span<const Entry> entries) {
    for (const Entry& entry : entries) {
        const auto found = by_topic_.find(entry.topic);
        if (found == by_topic_.end())
            continue;
        if (const Entry& old = entries_[found->second];
            old.link != entry.link || old.unit != entry.unit || !old.tag.reads_like(entry.tag))
            clear(old);
    }
}

Result<> Topics::expect(const Config& config) {
    std::vector<TagInfo> tags;
    std::vector<Entry> entries;
    std::vector<Message> discoveries;
    std::set<std::string> values;
    std::set<std::string> others{availability_topic()};
    for (const Port& port : config.ports) {
        for (const Tag& tag : port.is_master() && port.enabled ? port.tags : std::span<const Tag>()) {
            const TagInfo& info = tags.emplace_back(info_of(tag, port));
            const Entry& entry = entries.emplace_back(
                Entry{prefix_ + (info.device.empty() ? "" : device_level(info)) + topic_level(info.short_name()),
                      prefix_ + device_level(info) + "/availability", tag, port.link_of(tag), info.unit});
            if (!values.insert(entry.topic).second)
                return fail("--mqtt: two tags would have the topic {}; rename one", quote(entry.topic));
            others.insert(
                {entry.availability, entry.topic + "/text", entry.topic + "/set", entry.topic + "/result"});
            if (discovery_)
                others.insert(discoveries
                                  .emplace_back(discovery_message(
                                      tag, {entry.topic, {availability_topic(), entry.availability}}))
                                  .topic);
        }
    }
    if (tags.empty())
        return fail("--mqtt publishes tags, and no master port has any; name the values with [[port.tag]]");
    for (const std::string& topic : values)
        if (others.contains(topic))
            return fail("--mqtt: the topic {} has another use; rename that tag", quote(topic));

    clear_changed(entries);
    tags_ = TagIndex(std::move(tags));
    entries_ = std::move(entries);
    by_topic_.clear();
    for (std::size_t index = 0; index < entries_.size(); ++index)
        by_topic_.emplace(entries_[index].topic, index);
    for (const auto& [topic, held] : held_)
        if (!held.payload.empty() && !values.contains(topic) && !others.contains(topic))
            set(topic, "");
    for (Message& message : discoveries)
        set(message.topic, std::move(message.payload));
    return {};
}

void Topics::set(const std::string& topic, std::string payload) {
    Held& held = held_[topic];
    held.payload = std::move(payload);

    if (std::exchange(held.waiting, true))
        return;
    waiting_.push_back(topic);
    on_news_();
}

void Topics::record(const TagReading& reading) {
    if (const auto index = tags_.find(reading))
        show(entries_[*index], reading);
}

void Topics::show(const Entry& entry, const TagReading& reading) {
    set(entry.topic, printable(format_value(reading.value)));
    if (!entry.tag.codec.enumeration.empty() || !entry.tag.codec.flags.empty())
        set(entry.topic + "/text", reading.text && reading.text->empty()
                                       ? "none"
                                       : printable(reading.text.value_or(format_value(reading.value))));
    const std::string_view state = Outcome{reading.status}.unit_answered() ? "online" : "offline";
    if (held_[entry.availability].payload != state)
        set(entry.availability, std::string(state));
}

std::vector<std::string> Topics::subscriptions() const {
    return {prefix_ + "/+/set", prefix_ + "/+/+/set"};
}

void Topics::tell(const std::string& topic, const Value& value, const Outcome& outcome) {
    Row result;
    result.add("value", value).number("status", code(outcome.status));
    if (!outcome.ok())
        result.text("error", outcome.error);
    // Each order has its own answer. They are dropped only if the broker takes none for long.
    constexpr std::size_t most_results = 1000;
    if (results_.size() == most_results)
        results_.pop_front();
    results_.push_back({topic + "/result", json_object(result.fields).text, false});
    on_news_();
}

void Topics::receive(const Message& message) {
    constexpr std::size_t longest_order = 1024;
    const auto found = by_topic_.find(message.topic.substr(0, message.topic.rfind("/set")));
    // An empty message is how a retained one is removed.
    if (found == by_topic_.end() || message.payload.empty())
        return;
    const std::string topic = found->first;
    const Entry& entry = entries_[found->second];
    Result<Value> value =
        message.payload.size() > longest_order
            ? fail("the message is longer than the limit of {} bytes", longest_order)
            : entry.tag.codec.parse(entry.tag.codec.type.is_text() ? message.payload : trim(message.payload));
    if (message.retained)
        value = fail("a retained message is never carried out; publish it without the retain flag");
    if (!entry.tag.writable)
        value = fail("the file does not open this tag to MQTT; give it writable = true");
    const std::size_t index = found->second;
    const Result<> started =
        !value ? value.error()
               : write_(tags_.list()[index], *value,
                        [this, topic](const Outcome& outcome, const Value& held) { tell(topic, held, outcome); });
    if (!started)
        tell(topic, {}, {Status::illegal_value, "not sent: " + started.error().message});
}

void Topics::resend_all() {
    for (auto& [topic, held] : held_)
        if (!std::exchange(held.waiting, true))
            waiting_.push_back(topic);
}

std::optional<Message> Topics::take() {
    if (!results_.empty()) {
        Message result = std::move(results_.front());
        results_.pop_front();
        return result;
    }
    if (waiting_.empty())
        return std::nullopt;
    Held& held = held_.at(waiting_.front());
    held.waiting = false;
    Message message{std::move(waiting_.front()), held.payload};
    waiting_.pop_front();
    return message;
}

void Topics::clear(const Entry& entry) {
    for (const std::string& topic : {entry.topic, entry.topic + "/text"})
        if (held_.contains(topic))
            set(topic, "");
}

void Topics::withdraw() {
    for (const Entry& entry : entries_) {
        clear(entry);
        if (held_.contains(entry.availability))
            set(entry.availability, "offline");
    }
}

bool Topics::has_unread() const {
    return !std::ranges::all_of(entries_, [this](const Entry& entry) { return held_.contains(entry.topic); });
}

void Topics::clear_unread() {
    for (const Entry& entry : entries_) {
        if (held_.contains(entry.topic))
            continue;
        // Another of its tags may have shown that the device answers.
        const bool online = held_[entry.availability].payload == "online";
        show(entry, {.status = online ? Status::ok : Status::no_reply});
    }
}

} // namespace mcm
