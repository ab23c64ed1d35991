#include "base/text.hpp"
#include "data/records/formatter.hpp"

#include <fmt/ranges.h>

namespace mcm {
namespace {

constexpr std::array<std::string_view, 15> usual_columns{"time",  "type",     "port",   "command", "name",
                                                         "unit",  "function", "table",  "address", "db",
                                                         "value", "uom",      "status", "error",   "ms"};

template <typename T>
std::string blank_or(const std::optional<T>& value) {
    return value ? fmt::format("{}", *value) : "";
}

/// A row for each value, so that a spreadsheet can filter and plot it.
class CsvFormatter final : public Formatter {
public:
    CsvFormatter(const FormatOptions& options, std::string& out)
        : out_(out), needs_header_(!options.appending), rows_only_(options.rows_only), style_(options.style) {}

    std::string heading() const override {
        return fmt::format("{}\n", fmt::join(usual_columns, std::string(1, style_.separator())));
    }

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        std::vector<Point> points = points_of(transaction);
        if (points.empty()) {
            const Value reply = transaction.reply.empty() ? Value() : Value(to_hex(transaction.reply));
            points.push_back({transaction.first(), transaction.db, reply, {}});
        }
        const std::string ms =
            transaction.elapsed ? style_.number(fmt::format("{:.3f}", milliseconds(*transaction.elapsed))) : "";
        const std::string_view where = transaction.port.empty() ? transaction.server : transaction.port;
        for (const Point& point : points)
            line({time_field(transaction.time), "transaction", csv_text(where), blank_or(transaction.command), "",
                  std::to_string(number(transaction.unit)), std::to_string(number(transaction.function)),
                  transaction.place(), transaction.place().empty() ? "" : std::to_string(point.address),
                  blank_or(point.db), style_.field(point.value), "", std::to_string(code(transaction.status)),
                  csv_text(transaction.error), ms});
    }

    void record(const TagReading& tag) override {
        line({time_field(tag.time), "tag", csv_text(tag.port), "", csv_text(tag.name),
              std::to_string(number(tag.unit)), "", name_of(tag.address.table), std::to_string(tag.address.offset),
              "", style_.field(tag.value), csv_text(tag.uom), std::to_string(code(tag.status)), csv_text(tag.error),
              ""});
    }

    void record(const Row& row) override {
        if (row.json_only)
            return;
        if (!rows_only_)
            return among_transactions(row);
        if (columns_.empty())
            for (const Field& field : row.fields)
                columns_.push_back(field.key);
        header();
        for (const std::string& column : columns_) {
            const auto field = std::ranges::find(row.fields, column, &Field::key);
            if (field == row.fields.end())
                out_ += column == "type" ? row.type : "";
            else if (const auto* value = std::get_if<Value>(&field->cell))
                out_ += style_.field(*value);
            else
                out_ += csv_text(format_cell(field->cell));
            out_ += &column == &columns_.back() ? '\n' : style_.separator();
        }
    }

private:
    /// In the usual columns: a line for each word, or else one with the fields that have no column as its value.
    void among_transactions(const Row& row) {
        header();
        const auto field = [&row](std::string_view key) { return csv_text(row.text_of(key)); };
        const auto put = [&](std::string_view address, std::string_view value) {
            line({field("time"), row.type, field("port") + field("server"), "", "", field("unit") + field("node"),
                  field("function"), field("table"), address, "", value, "", row.text_of("status"), field("error"),
                  ""});
        };
        const auto words = words_in(row);
        for (const auto& [offset, word] : words)
            put(std::to_string(offset), std::to_string(word));
        std::string rest;
        for (const Field& each : row.fields)
            if (std::ranges::count(columns_, each.key) == 0 && each.key != "server")
                rest += fmt::format("{}: {}  ", each.key, format_cell(each.cell));
        if (words.empty())
            put(field("address"), csv_text(trim(rest)));
    }

    std::string time_field(std::optional<WallTime> time) const { return time ? style_.time(*time) : ""; }

    void header() {
        if (columns_.empty())
            columns_.assign(usual_columns.begin(), usual_columns.end());
        if (!std::exchange(needs_header_, false))
            return;
        for (const std::string& column : columns_)
            out_ += column + (&column == &columns_.back() ? '\n' : style_.separator());
    }

    void line(std::initializer_list<std::string_view> fields) {
        header();
        for (const std::string_view field : fields)
            (out_ += field) += style_.separator();
        out_.back() = '\n';
    }

    std::string& out_;
    std::vector<std::string> columns_;
    bool needs_header_;
    bool rows_only_;
    CsvStyle style_;
};

} // namespace

std::string CsvStyle::time(WallTime moment) const {
    std::string universal = format_time(moment);
    if (!local_time)
        return universal;
    const std::string offset = utc_offset ? format_calendar("%z", moment, true).insert(3, ":") : "";
    return format_calendar("%Y-%m-%d %H:%M:%S", moment, true) + number(universal.substr(19, 4)) + offset;
}

std::string CsvStyle::number(std::string digits) const {
    if (decimal_comma)
        std::ranges::replace(digits, '.', ',');
    return digits;
}

std::string CsvStyle::field(const Value& value) const {
    const auto* text = std::get_if<std::string>(&value);
    return text != nullptr ? csv_text(*text) : number(format_value(value));
}

std::string csv_text(std::string_view text) {
    std::string field = printable(text);
    if (trim(field).find_first_of("=+-@") == 0)
        field.insert(0, 1, '\'');
    if (field.find_first_of("\",;") == std::string::npos)
        return field;
    std::string quoted = "\"";
    for (const char c : field)
        quoted.append(c == '"' ? 2 : 1, c);
    return quoted + '"';
}

std::unique_ptr<Formatter> make_csv_formatter(const FormatOptions& options, std::string& out) {
    return std::make_unique<CsvFormatter>(options, out);
}

} // namespace mcm
