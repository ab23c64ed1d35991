#include "base/text.hpp"
#include "data/records/formatter.hpp"

namespace mcm {
namespace {

std::string value_line(std::string_view text) {
    return printable(text) + '\n';
}

std::string lines_of(const Transaction& transaction) {
    std::string lines;
    for (const Point& point : points_of(transaction))
        lines += value_line(format_value(point.value));
    if (transaction.values.empty() && !transaction.reply.empty())
        lines += value_line(to_hex(transaction.reply));
    // A failed command keeps its lines, empty, so that no later value moves into their place.
    if (transaction.command && transaction.status != Status::ok)
        lines.append(transaction.count * (transaction.enron ? 2 : 1), '\n');
    return lines;
}

/// One bare value a line. Only its place says what a value is, so those of a file come in the file's order.
class ValuesFormatter final : public Formatter {
public:
    ValuesFormatter(const FormatOptions& options, std::string& out)
        : is_one_scan_(options.pace == Pace::batch), out_(out) {}

    Result<> expect(const std::vector<TagInfo>& columns) override {
        rows_.reset(columns.size());
        tags_ = TagIndex(columns);
        commands_.clear();
        for (std::size_t column = 0; column < columns.size(); ++column)
            if (const auto command = columns[column].command)
                commands_[{columns[column].port, *command}] = column;
        return {};
    }

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        const auto column = transaction.command
                                ? commands_.find({std::string(transaction.port), *transaction.command})
                                : commands_.end();
        if (column == commands_.end())
            out_ += lines_of(transaction);
        else
            add(column->second, transaction.scan, transaction.status, lines_of(transaction));
    }

    void record(const TagReading& tag) override {
        if (const auto column = tags_.find(tag))
            add(*column, tag.scan, tag.status, value_line(format_value(tag.value)));
        else
            out_ += value_line(format_value(tag.value));
    }

    /// Of a row without words, the first field that is not its time is what it is about.
    void record(const Row& row) override {
        if (row.json_only)
            return;
        const auto words = words_in(row);
        for (const auto& [offset, word] : words)
            out_ += value_line(std::to_string(word));
        const auto field = std::ranges::find_if(row.fields, [](const Field& each) { return each.key != "time"; });
        if (words.empty() && field != row.fields.end())
            out_ += value_line(format_cell(field->cell));
    }

    void finish(ScreenSize /*screen*/) override { rows_.flush(); }

private:
    void add(std::size_t column, Scan scan, Status status, std::string lines) {
        if (is_one_scan_)
            rows_.add(column, Scan{1, 1}, std::move(lines));
        else if (status == Status::unit_disabled)
            rows_.await(column, Scan::no_more);
        else if (scan.number > 0)
            rows_.add(column, scan, std::move(lines));
    }

    /// What was not read in that scan keeps its lines too.
    void print(const ScanRows<std::string>::Cells& cells) {
        for (std::size_t column = 0; column < cells.size(); ++column)
            out_ += cells[column].value_or(std::string(tags_.list()[column].values, '\n'));
    }

    bool is_one_scan_;
    std::string& out_;
    TagIndex tags_;
    /// By port and index.
    std::map<std::pair<std::string, std::size_t>, std::size_t> commands_;
    ScanRows<std::string> rows_{most_waiting_scans, [this](const auto& cells) { this->print(cells); }};
};

} // namespace

std::unique_ptr<Formatter> make_values_formatter(const FormatOptions& options, std::string& out) {
    return std::make_unique<ValuesFormatter>(options, out);
}

} // namespace mcm
