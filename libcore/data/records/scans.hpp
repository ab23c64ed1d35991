#pragma once

#include "data/records/record.hpp"

#include <functional>
#include <map>
#include <utility>

namespace mcm {

/// A tag that is going to be polled; or for the format that prints their values among the tags', a command.
struct TagInfo {
    std::string port;
    std::string name{};
    std::string device{};
    Unit unit = Unit::usual;
    /// Its endpoint, if that is not the port's.
    std::string link{};
    std::string uom{};
    std::optional<std::size_t> command{};
    /// How many values it gives in each scan.
    std::size_t values = 1;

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

/// Sorts readings into a row for each scan, and hands the rows on in order. A row waits for every column that is
/// still to be read in its scan. A reading that comes after its row has gone gets a row of its own.
template <typename Cell>
class ScanRows {
public:
    /// A column that was not read in that scan is empty.
    using Cells = std::vector<std::optional<Cell>>;

    /// No more than `most_waiting` rows wait for a slow link.
    ScanRows(std::size_t most_waiting, std::function<void(Cells&)> on_row)
        : most_waiting_(most_waiting), on_row_(std::move(on_row)) {}

    /// Hands on what it has, and starts again from scan 1.
    void reset(std::size_t columns) {
        flush();
        next_scans_.assign(columns, 1);
        awaited_ = {{1, columns}};
        last_row_ = 0;
    }

    bool is_late(Scan scan) const { return scan.number <= last_row_; }

    void add(std::size_t column, Scan scan, Cell cell) {
        rows_.try_emplace(scan.number, next_scans_.size()).first->second[column] = std::move(cell);
        await(column, scan.next);
        while (rows_.size() > most_waiting_)
            hand_on_first();
    }

    /// No row before that scan's is to wait for the column.
    void await(std::size_t column, std::uint64_t scan) {
        const std::uint64_t first_awaited = awaited_.begin()->first;
        ++awaited_[scan];
        if (const auto old = awaited_.find(std::exchange(next_scans_[column], scan)); --old->second == 0)
            awaited_.erase(old);
        if (awaited_.begin()->first == first_awaited)
            return;
        while (!rows_.empty() && rows_.begin()->first < awaited_.begin()->first)
            hand_on_first();
    }

    void flush() {
        while (!rows_.empty())
            hand_on_first();
    }

private:
    void hand_on_first() {
        auto row = rows_.extract(rows_.begin());
        last_row_ = std::max(last_row_, row.key());
        on_row_(row.mapped());
    }

    std::size_t most_waiting_;
    std::function<void(Cells&)> on_row_;
    std::map<std::uint64_t, Cells> rows_;
    /// By column; and how many columns have each number there.
    std::vector<std::uint64_t> next_scans_;
    std::map<std::uint64_t, std::size_t> awaited_;
    std::uint64_t last_row_ = 0;
};

/// For an output whose rows must be whole.
inline constexpr std::size_t most_waiting_scans = 64;

} // namespace mcm
