#pragma once

#include <algorithm>
#include <compare>
#include <memory>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

namespace mcm {

/// A place in a file, counted from 1. Line 0 means that there is no file behind a setting.
struct Position {
    int line = 0;
    int column = 0;

    /// 0 is the file itself, and the templates that it uses follow.
    int file = 0;

    bool operator==(const Position&) const = default;
    auto operator<=>(const Position& other) const {
        return std::tie(file, line, column) <=> std::tie(other.file, other.line, other.column);
    }
};

/// Where a table and each of its values stood in the file, and which values were refused.
class Origin {
public:
    Origin() = default;
    explicit Origin(Position table) : table_(table) {}

    /// `key` must outlive this; the names in the key tables do.
    void note(std::string_view key, Position position, bool accepted = true) {
        if (keys_.use_count() != 1)
            keys_ = std::make_shared<Notes>(keys_ ? *keys_ : Notes());
        std::erase_if(*keys_, [key](const Entry& entry) { return entry.key == key; });
        keys_->push_back({key, position, accepted});
    }

    /// Notes a value that was refused, and keeps it as the file had it.
    void refuse(std::string_view key, Position position, std::string given) {
        note(key, position, false);
        refused_texts_.emplace_back(key, std::move(given));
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

    bool any_refused() const { return keys_ && !std::ranges::all_of(*keys_, &Entry::accepted); }

    /// What the file had for a refused key, if that was kept; else a question mark.
    std::string refused_text(std::string_view key) const {
        const auto found = std::ranges::find(refused_texts_, key, &Text::first);
        return found != refused_texts_.end() ? found->second : "?";
    }

    /// Whether the table or one of its values stands there.
    bool stands_at(Position position) const {
        return position == table_ || (keys_ && std::ranges::count(*keys_, position, &Entry::position) > 0);
    }

    /// Where a setting came from is no part of what it says.
    bool operator==(const Origin& /*other*/) const { return true; }

private:
    struct Entry {
        std::string_view key;
        Position position;
        bool accepted;
    };

    using Notes = std::vector<Entry>;
    using Text = std::pair<std::string_view, std::string>;

    const Entry* find(std::string_view key) const {
        if (!keys_)
            return nullptr;
        const auto found = std::ranges::find(*keys_, key, &Entry::key);
        return found == keys_->end() ? nullptr : &*found;
    }

    Position table_;
    /// Shared by the copies of a template's tag, until one of them changes.
    std::shared_ptr<Notes> keys_;
    std::vector<Text> refused_texts_;
};

} // namespace mcm
