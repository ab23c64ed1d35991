#include "data/records/value_board.hpp"

#include "base/text.hpp"
#include "data/records/formatter.hpp"

namespace mcm {
namespace {

constexpr std::size_t most_trends = 32;
/// Where a row has several values.
constexpr std::size_t short_trend = 5;

} // namespace

void ValueBoard::record(const std::string& key, const Transaction& transaction) {
    Entry entry{table::row_of(transaction)};
    for (const Point& point : points_of(transaction))
        entry.values.push_back({fmt::format("{}:{}", transaction.place(), point.address), format_value(point.value),
                                as_number(point.value)});
    set(key, std::move(entry));
}

void ValueBoard::record(const TagReading& tag) {
    Entry entry{table::row_of(tag)};
    if (!is_null(tag.value))
        entry.values.push_back(
            {"", std::string(trim(entry.row.cells[table::value])), as_number(tag.value).value_or(0)});
    set(fmt::format("{}\t{}", tag.port, tag.name), std::move(entry));
}

void ValueBoard::set(const std::string& key, Entry entry) {
    entry.row.cells[table::time] = entry.row.cells[table::time].substr(0, 8);
    const std::size_t index = index_.emplace(key, entries_.size()).first->second;
    entries_.resize(index_.size());
    Entry& old = entries_[index];
    for (std::size_t at = 0; at < entry.values.size() && old.values.size() == entry.values.size(); ++at)
        entry.values[at].changed = entry.values[at].text != old.values[at].text;
    entry.trends = std::move(old.trends);
    if (!entry.values.empty())
        entry.trends.resize(entry.values.size() <= most_trends ? entry.values.size() : 0);
    for (std::size_t at = 0; at < entry.trends.size(); ++at)
        entry.trends[at].add(entry.values.empty() ? std::nullopt : entry.values[at].number);
    grid_.measure(entry.row);
    widest_value_ =
        std::clamp<std::size_t>(columns(entry.row.cells[table::value]) + 2 + Trend::length, widest_value_, 28);
    old = std::move(entry);
}

/// The entry's row, and as many more as its values need. Those start with the address of their first.
void ValueBoard::add_lines(const Entry& entry, std::size_t room, std::vector<GridRow>& lines) {
    lines.push_back(entry.row);
    std::size_t widest = 0;
    for (const Shown& shown : entry.values)
        widest = std::max(widest, columns(printable(shown.text)));
    std::size_t trend_width = entry.values.size() == 1 ? Trend::length : short_trend;
    if (std::ranges::all_of(entry.trends,
                            [](const Trend& trend) { return trim(trend.text(Trend::length)).empty(); }))
        trend_width = 0;
    const std::size_t fitting =
        std::max<std::size_t>((room + 1) / (widest + 2 + trend_width + (trend_width > 0 ? 1 : 0)), 1);
    const std::size_t each = fitting >= entry.values.size() ? fitting
                             : fitting >= 10                ? fitting / 10 * 10
                                                            : std::min<std::size_t>(fitting, 5);
    for (std::size_t at = 0; at < entry.values.size(); ++at) {
        const Shown& shown = entry.values[at];
        if (at == 0)
            lines.back().cells[table::value].clear();
        else if (at % each == 0)
            lines.emplace_back(GridRow{std::vector<std::string>(table::column_count)}).cells[table::address] =
                shown.address;
        std::string& cell = lines.back().cells[table::value];
        cell +=
            std::string(widest - columns(printable(shown.text)), ' ') + shown.text + (shown.changed ? "* " : "  ");
        if (trend_width > 0)
            cell += entry.trends[at].text(trend_width) + ' ';
    }
}

ValueBoard::Drawing ValueBoard::draw(std::size_t width, std::size_t enough, bool color) const {
    GridRow ruler{std::vector<std::string>(table::column_count)};
    ruler.cells[table::value] = "x";
    // On a narrow screen the other columns give way to the values, the least needed first.
    Grid grid = grid_;
    const auto room_left = [&] { return width - std::min(width, columns(grid.line(ruler, false))); };
    for (const table::Column spare :
         {table::client, table::ms, table::function, table::time, table::port, table::unit})
        if (room_left() < widest_value_)
            grid.hide(spare);

    const std::size_t room = room_left();
    std::vector<GridRow> rows;
    std::size_t used = 0;
    while (used < entries_.size() && rows.size() <= enough)
        add_lines(entries_[used++], room, rows);
    Drawing drawing{grid.heading(color, width - 1), {}, entries_.size() - used};
    for (const GridRow& row : rows)
        drawing.lines.push_back(grid.line(row, color, width - 1));
    return drawing;
}

} // namespace mcm
