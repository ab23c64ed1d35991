#include "base/text.hpp"
#include "data/records/formatter.hpp"
#include "data/records/value_board.hpp"

namespace mcm {
namespace {

using enum table::Column;
using table::record_headings;
using table::row_of;

/// Everything at the end, aligned.
class BatchTable final : public Formatter {
public:
    BatchTable(bool color, std::string& out) : out_(out), color_(color) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        units_.set(number(transaction.unit));
        if (!transaction.port.empty() || transaction.place().empty() || transaction.values.empty())
            return add(row_of(transaction));
        // A read or write from the command line: a line for each value.
        for (const Point& point : points_of(transaction)) {
            value_rows_.push_back(rows_.size());
            GridRow& row = rows_.emplace_back(GridRow{std::vector<std::string>(column_count)});
            row.cells[address] = fmt::format("{}:{}", transaction.place(), point.address);
            row.cells[unit] = std::to_string(number(transaction.unit));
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

    void finish(ScreenSize /*screen*/) override {
        for (const std::size_t row : std::exchange(value_rows_, {}))
            if (units_.count() == 1)
                rows_[row].cells[unit].clear();
        out_ += draw_grid(headings_, std::exchange(rows_, {}), color_);
    }

private:
    void add(GridRow row) {
        row.cells[time].clear();
        rows_.push_back(std::move(row));
    }

    std::string& out_;
    bool color_;
    std::vector<std::string> headings_ = record_headings();
    std::vector<GridRow> rows_;
    /// Those of single values, which name their unit only if there are several.
    std::vector<std::size_t> value_rows_;
    UnitSet units_;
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

/// Each command and tag in its own place, redrawn.
class LiveTable final : public Formatter {
public:
    LiveTable(bool color, std::string& out) : out_(out), color_(color) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        // Events share one line a port, since there is no end to them.
        board_.record(fmt::format("{}\n{}", transaction.port, transaction.line.value_or(std::string::npos)),
                      transaction);
        stale_ = true;
    }
    void record(const TagReading& tag) override {
        board_.record(tag);
        stale_ = true;
    }
    void record(const Row& /*row*/) override {}

    bool stale() const override { return stale_; }
    void redraw(ScreenSize screen) override { draw(std::max<std::size_t>(screen.rows, 4) - 2, screen.columns); }
    void finish(ScreenSize screen) override {
        if (board_.size() > 0)
            draw(std::string::npos, screen.columns);
    }

private:
    void draw(std::size_t height, std::size_t width) {
        constexpr std::string_view end_line = "\x1B[K\n";
        const auto [heading, lines, left_out] = board_.draw(width, height, color_);
        const std::size_t shown = lines.size() > height ? height - 1 : lines.size();
        if (drawn_ > 0)
            out_ += fmt::format("\r\x1B[{}A", drawn_);
        (out_ += heading) += end_line;
        for (const std::string& line : std::span(lines).first(shown))
            (out_ += line) += end_line;
        if (shown < lines.size())
            out_ += fmt::format("... and {} more{}", lines.size() - shown + left_out, end_line);
        out_ += "\x1B[J";
        drawn_ = 1 + shown + (shown < lines.size() ? 1 : 0);
        stale_ = false;
    }

    std::string& out_;
    bool color_;
    ValueBoard board_;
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
