#include "base/grid.hpp"
#include "base/text.hpp"
#include "data/records/formatter.hpp"

#include <map>

namespace mcm {
namespace {

enum Column : std::uint8_t {
    time,
    port,
    client,
    name,
    unit,
    function,
    address,
    status,
    ms,
    value,
    hex,
    column_count
};

std::vector<std::string> record_headings() {
    return {"TIME", "PORT", "CLIENT", "NAME", ">UNIT", ">FN", "ADDRESS", "STATUS", ">MS", "VALUE", "HEX"};
}

std::string clock_time(std::optional<WallTime> moment) {
    return moment ? format_time(*moment).substr(11, 12) : "";
}

GridRow outcome_row(Status outcome, std::string_view error) {
    GridRow row{std::vector<std::string>(column_count)};
    row.cells[status] = outcome == Status::ok ? "ok" : std::to_string(code(outcome));
    row.cells[value] = error;
    if (!error.empty())
        row.style = outcome == Status::ok ? Style::yellow : Style::red;
    return row;
}

GridRow row_of(const Transaction& transaction) {
    GridRow row = outcome_row(transaction.status, transaction.error);
    row.cells[time] = clock_time(transaction.time);
    row.cells[port] = transaction.server.empty() ? transaction.port : transaction.server;
    row.cells[client] = transaction.client;
    if (transaction.command)
        row.cells[name] = fmt::format("command {}", *transaction.command);
    row.cells[unit] = std::to_string(number(transaction.unit));
    row.cells[function] = std::to_string(number(transaction.function));
    if (!transaction.place().empty())
        row.cells[address] = fmt::format("{}:{}", transaction.place(), transaction.first());
    if (transaction.address && transaction.count > 1)
        row.cells[address] += fmt::format("-{}", transaction.address->offset + transaction.count - 1);
    if (transaction.elapsed)
        row.cells[ms] = fmt::format("{:.1f}", milliseconds(*transaction.elapsed));
    std::string& shown = row.cells[value];
    for (const Point& point : points_of(transaction))
        shown += (shown.empty() ? "" : " ") + format_value(point.value);
    if (shown.empty())
        shown = to_hex(transaction.reply);
    return row;
}

GridRow row_of(const TagReading& tag) {
    GridRow row = outcome_row(tag.status, tag.error);
    row.cells[time] = clock_time(tag.time);
    row.cells[port] = tag.port;
    row.cells[name] = tag.name;
    row.cells[unit] = std::to_string(number(tag.unit));
    row.cells[address] = format_address(tag.address);
    if (!is_null(tag.value))
        row.cells[value] =
            fmt::format("{} {}", format_value(tag.value),
                        tag.text && !tag.text->empty() ? '(' + *tag.text + ')' : std::string(tag.uom));
    return row;
}

/// A row of another type, in the columns of transactions.
GridRow row_of(const Row& record) {
    GridRow row{std::vector<std::string>(column_count),
                record.type == "noise" || record.type == "orphan" ? Style::yellow : Style::plain};
    row.cells[status] = record.type;
    for (const Field& field : record.fields) {
        const std::string text = format_cell(field.cell);
        if (field.key == "time")
            row.cells[time] = clock_time(parse_time(text));
        else if (field.key == "port" || field.key == "server")
            row.cells[port] = text;
        else if (field.key == "client")
            row.cells[client] = text;
        else if (field.key == "unit")
            row.cells[unit] = text;
        else if (field.key == "function")
            row.cells[function] = text;
        else
            row.cells[value] += fmt::format("{}: {}  ", field.key, text);
    }
    return row;
}

/// Everything at the end, aligned.
class BatchTable final : public Formatter {
public:
    BatchTable(bool color, std::string& out) : out_(out), color_(color) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        if (!transaction.port.empty() || transaction.place().empty() || transaction.values.empty())
            return add(row_of(transaction));
        // A read or write from the command line: a line for each value.
        for (const Point& point : points_of(transaction)) {
            GridRow& row = rows_.emplace_back(GridRow{std::vector<std::string>(column_count)});
            row.cells[address] = fmt::format("{}:{}", transaction.place(), point.address);
            row.cells[value] = is_null(point.value) ? "null" : format_value(point.value);
            if (transaction.address && holds_bits(transaction.address->table))
                continue;
            for (const std::uint16_t word : point.words)
                row.cells[hex] += fmt::format("{:04X} ", word);
        }
    }

    void record(const TagReading& tag) override { add(row_of(tag)); }

    void record(const Row& record) override {
        if (record.json_only)
            return;
        if (rows_.empty())
            headings_.clear();
        GridRow& row = rows_.emplace_back();
        for (const Field& field : record.fields) {
            if (field.key == "time")
                continue;
            std::string heading = field.key;
            std::ranges::transform(heading, heading.begin(),
                                   [](char c) { return c == '_' ? ' ' : static_cast<char>(std::toupper(c)); });
            const auto column = static_cast<std::size_t>(std::ranges::find(headings_, heading) - headings_.begin());
            if (column == headings_.size())
                headings_.push_back(heading);
            row.cells.resize(headings_.size());
            row.cells[column] = format_cell(field.cell);
        }
    }

    void finish(ScreenSize /*screen*/) override { out_ += draw_grid(headings_, std::exchange(rows_, {}), color_); }

private:
    void add(GridRow row) {
        row.cells[time].clear();
        rows_.push_back(std::move(row));
    }

    std::string& out_;
    bool color_;
    std::vector<std::string> headings_ = record_headings();
    std::vector<GridRow> rows_;
};

/// A line for each record as it comes. The heading is repeated whenever a column has to widen.
class LogTable final : public Formatter {
public:
    LogTable(bool color, std::string& out) : out_(out), color_(color) {
        grid_.reserve(function, 2);
        grid_.reserve(address, 14);
    }

    void record(const Transaction& transaction) override {
        if (!transaction.planned)
            add(row_of(transaction));
    }
    void record(const TagReading& tag) override { add(row_of(tag)); }
    void record(const Row& row) override {
        if (!row.json_only)
            add(row_of(row));
    }

private:
    void add(const GridRow& row) {
        grid_.measure(row);
        if (!row.cells[ms].empty())
            grid_.reserve(ms, 6);
        if (std::string heading = grid_.heading(color_); heading != heading_) {
            heading_ = std::move(heading);
            out_ += heading_ + '\n';
        }
        out_ += grid_.line(row, color_) + '\n';
    }

    std::string& out_;
    bool color_;
    Grid grid_{record_headings()};
    std::string heading_;
};

/// Each command and tag in its own place, redrawn. A value that differs from the last has a star.
class LiveTable final : public Formatter {
public:
    LiveTable(bool color, std::string& out) : out_(out), color_(color) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        Entry entry{row_of(transaction)};
        for (const Point& point : points_of(transaction))
            entry.values.push_back(
                {fmt::format("{}:{}", transaction.place(), point.address), format_value(point.value)});
        // Events share one line a port, since there is no end to them.
        set(fmt::format("{}\n{}", transaction.port, transaction.line.value_or(std::string::npos)),
            std::move(entry));
    }

    void record(const TagReading& tag) override {
        Entry entry{row_of(tag)};
        if (!is_null(tag.value))
            entry.values.push_back({"", std::string(trim(entry.row.cells[value]))});
        set(fmt::format("{}\t{}", tag.port, tag.name), std::move(entry));
    }

    void record(const Row& /*row*/) override {}

    bool stale() const override { return stale_; }
    void redraw(ScreenSize screen) override { draw(std::max<std::size_t>(screen.rows, 4) - 2, screen.columns); }

    void finish(ScreenSize screen) override {
        if (!entries_.empty())
            draw(std::string::npos, screen.columns);
    }

private:
    struct Shown {
        std::string address;
        std::string text;
        bool changed = false;
    };

    struct Entry {
        GridRow row;
        std::vector<Shown> values{};
    };

    void set(const std::string& key, Entry entry) {
        entry.row.cells[time] = entry.row.cells[time].substr(0, 8);
        const std::size_t index = index_.emplace(key, entries_.size()).first->second;
        entries_.resize(index_.size());
        const std::vector<Shown>& old = entries_[index].values;
        for (std::size_t at = 0; at < entry.values.size() && old.size() == entry.values.size(); ++at)
            entry.values[at].changed = entry.values[at].text != old[at].text;
        grid_.measure(entry.row);
        widest_value_ = std::clamp<std::size_t>(columns(entry.row.cells[value]) + 2, widest_value_, 24);
        entries_[index] = std::move(entry);
        stale_ = true;
    }

    /// The entry's row, and as many more as its values need. Those start with the address of their first.
    static void add_lines(const Entry& entry, std::size_t room, std::vector<GridRow>& lines) {
        lines.push_back(entry.row);
        std::size_t widest = 0;
        for (const Shown& shown : entry.values)
            widest = std::max(widest, columns(printable(shown.text)));
        const std::size_t fitting = std::max<std::size_t>((room + 1) / (widest + 2), 1);
        const std::size_t each = fitting >= entry.values.size() ? fitting
                                 : fitting >= 10                ? fitting / 10 * 10
                                 : fitting >= 5                 ? 5
                                                                : fitting;
        for (std::size_t at = 0; at < entry.values.size(); ++at) {
            const Shown& shown = entry.values[at];
            if (at == 0)
                lines.back().cells[value].clear();
            else if (at % each == 0)
                lines.emplace_back(GridRow{std::vector<std::string>(column_count)}).cells[address] = shown.address;
            lines.back().cells[value] += std::string(widest - columns(printable(shown.text)), ' ') + shown.text +
                                         (shown.changed ? "* " : "  ");
        }
    }

    void draw(std::size_t height, std::size_t width) {
        constexpr std::string_view end_line = "\x1B[K\n";
        GridRow ruler{std::vector<std::string>(column_count)};
        ruler.cells[value] = "x";
        // On a narrow screen the other columns give way to the values, the least needed first.
        Grid grid = grid_;
        const auto room_left = [&] { return width - std::min(width, columns(grid.line(ruler, false))); };
        for (const Column spare : {ms, function, time, port, unit})
            if (room_left() < widest_value_)
                grid.hide(spare);
        const std::size_t room = room_left();
        std::vector<GridRow> lines;
        std::size_t used = 0;
        while (used < entries_.size() && lines.size() <= height)
            add_lines(entries_[used++], room, lines);
        const std::size_t shown = lines.size() > height ? height - 1 : lines.size();

        if (drawn_ > 0)
            out_ += fmt::format("\r\x1B[{}A", drawn_);
        (out_ += grid.heading(color_, width - 1)) += end_line;
        for (const GridRow& row : std::span(lines).first(shown))
            (out_ += grid.line(row, color_, width - 1)) += end_line;
        if (shown < lines.size())
            out_ += fmt::format("... and {} more{}", lines.size() - shown + entries_.size() - used, end_line);
        out_ += "\x1B[J";
        drawn_ = 1 + shown + (shown < lines.size() ? 1 : 0);
        stale_ = false;
    }

    std::string& out_;
    bool color_;
    Grid grid_{record_headings()};
    std::map<std::string, std::size_t> index_;
    std::vector<Entry> entries_;
    /// The room that the values ask for, up to a limit.
    std::size_t widest_value_ = 0;
    std::size_t drawn_ = 0;
    bool stale_ = false;
};

} // namespace

std::unique_ptr<Formatter> make_table_formatter(const FormatOptions& options, std::string& out) {
    if (options.pace == Pace::batch)
        return std::make_unique<BatchTable>(options.color, out);
    if (options.pace == Pace::polling && options.terminal)
        return std::make_unique<LiveTable>(options.color, out);
    return std::make_unique<LogTable>(options.color, out);
}

} // namespace mcm
