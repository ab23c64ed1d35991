#pragma once

#include "config/model/model.hpp"
#include "data/records/scans.hpp"

#include <deque>

namespace mcm {

struct Message {
    std::string topic;
    std::string payload;
    bool retained = true;
};

/// What a broker should hold for a file's tags, and which of that it has yet to be sent. It keeps the latest of
/// each topic, so a broker that is away or slow costs no memory.
class Topics final : public SilentRecorder {
public:
    /// Gets the outcome of a write, and the value after rounding.
    using OnWritten = std::function<void(const Outcome&, const Value&)>;
    /// Starts the write of a tag.
    using Writer = std::function<Result<>(const TagInfo&, const Value&, OnWritten)>;

    /// `on_news` is told when there is something to send.
    Topics(std::string prefix, bool discovery, Writer write, std::function<void()> on_news)
        : prefix_(std::move(prefix)), discovery_(discovery), write_(std::move(write)),
          on_news_(std::move(on_news)) {}

    /// Changes to the tags of this file, and clears the topics of those that have gone. Fails if two would share a
    /// topic.
    Result<> expect(const Config& config);
    /// Fails as `expect` would, and changes nothing.
    Result<> could_expect(const Config& config) const {
        return Topics(prefix_, discovery_, {}, [] {}).expect(config);
    }

    using SilentRecorder::record;
    void record(const TagReading& reading) override;

    std::string availability_topic() const { return prefix_ + "/availability"; }
    std::vector<std::string> subscriptions() const;
    void receive(const Message& message);

    /// A broker has been connected to, which may know nothing.
    void resend_all();
    /// The next message, if there is one.
    std::optional<Message> take();
    /// Nothing will renew the values, so they are cleared and their devices are offline.
    void withdraw();

    /// Whether some tag has not been read yet, so that the broker may hold an earlier run's value.
    bool has_unread() const;
    void clear_unread();

private:
    struct Entry {
        std::string topic;
        std::string availability;
        Tag tag;
        Endpoint link;
        Unit unit{};
    };

    struct Held {
        std::string payload;
        bool waiting = false;
    };

    void set(const std::string& topic, std::string payload);
    void show(const Entry& entry, const TagReading& reading);
    void clear_changed(std::span<const Entry> entries);
    void clear(const Entry& entry);
    void tell(const std::string& topic, const Value& value, const Outcome& outcome);

    std::string prefix_;
    bool discovery_;
    Writer write_;
    std::function<void()> on_news_;

    TagIndex tags_;
    std::vector<Entry> entries_;
    std::map<std::string, std::size_t> by_topic_;
    std::map<std::string, Held> held_;
    std::deque<std::string> waiting_;
    std::deque<Message> results_;
};

} // namespace mcm
