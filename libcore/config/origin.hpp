#pragma once

#include <algorithm>
#include <compare>
#include <string_view>
#include <vector>

namespace mcm {

/// A place in a file, counted from 1. Line 0 means that there is no file behind a setting.
struct Position {
    int line = 0;
    int column = 0;

    auto operator<=>(const Position&) const = default;
};

/// Where a table and each of its values stood in the file, and which values were refused.
class Origin {
public:
    Origin() = default;
    explicit Origin(Position table) : table_(table) {}

    /// `key` must outlive this; the names in the key tables do.
    void note(std::string_view key, Position position, bool accepted = true) {
        keys_.push_back({key, position, accepted});
    }

    Position table() const { return table_; }
    bool has(std::string_view key) const { return find(key) != nullptr; }

    /// The value's position, or else the table's.
    Position at(std::string_view key) const {
        const Entry* entry = find(key);
        return entry != nullptr ? entry->position : table_;
    }

    /// The model holds a stand-in for this key, so no rule should draw conclusions from it.
    bool refused(std::string_view key) const {
        const Entry* entry = find(key);
        return entry != nullptr && !entry->accepted;
    }

    /// Where a setting came from is no part of what it says.
    bool operator==(const Origin& /*other*/) const { return true; }

private:
    struct Entry {
        std::string_view key;
        Position position;
        bool accepted;
    };

    const Entry* find(std::string_view key) const {
        const auto found = std::ranges::find(keys_, key, &Entry::key);
        return found == keys_.end() ? nullptr : &*found;
    }

    Position table_;
    std::vector<Entry> keys_;
};

} // namespace mcm
