#pragma once

#include "data/records/record.hpp"

#include <map>

namespace mcm {

/// A tag that is going to be polled.
struct TagInfo {
    std::string port;
    std::string name;
    std::string device;
    Unit unit = Unit::usual;
    /// Its endpoint, if that is not the port's.
    std::string link;
    std::string uom;
    Duration interval{};

    /// Its name within its device.
    std::string_view short_name() const {
        return std::string_view(name).substr(device.empty() ? 0 : device.size() + 1);
    }
};

/// Finds the tag of a reading.
class TagIndex {
public:
    TagIndex() = default;
    explicit TagIndex(std::vector<TagInfo> tags);
    TagIndex(TagIndex&&) = default;
    TagIndex& operator=(TagIndex&&) = default;

    const std::vector<TagInfo>& list() const { return tags_; }
    std::optional<std::size_t> find(const TagReading& reading) const;

private:
    std::vector<TagInfo> tags_;
    std::map<std::pair<std::string_view, std::string_view>, std::size_t> places_;
};

/// Tells where one scan ends and the next begins. A scan starts with its first reading, and is over when every tag
/// that was due then has been read, or when one is read again.
class ScanTracker {
public:
    ScanTracker() = default;
    explicit ScanTracker(const std::vector<TagInfo>& tags);

    bool is_open() const { return open_; }
    bool has(std::size_t tag) const { return open_ && tags_[tag].seen; }
    /// Notes a reading. True if that completes the scan.
    bool add(std::size_t tag, Instant now);
    /// The tag is no longer polled, so no scan waits for it until it is read again. True if nothing else is to
    /// come.
    bool drop(std::size_t tag);
    void close() { open_ = false; }

private:
    struct Entry {
        Duration interval;
        Instant due{};
        bool awaited = false;
        bool seen = false;
        bool dropped = false;
    };

    std::vector<Entry> tags_;
    Duration shortest_ = Duration::max();
    Instant start_{};
    std::size_t awaited_ = 0;
    std::size_t dropped_ = 0;
    bool open_ = false;
};

} // namespace mcm
