#include "data/records/formatter.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

/// One bare value a line.
class ValuesFormatter final : public Formatter {
public:
    explicit ValuesFormatter(std::string& out) : out_(out) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        for (const Point& point : points_of(transaction))
            line(format_value(point.value));
        if (transaction.values.empty() && !transaction.reply.empty())
            line(to_hex(transaction.reply));
        // A failed command keeps its lines, empty, so that no later value moves into their place.
        if (transaction.command && transaction.status != Status::ok)
            out_.append(transaction.count * (transaction.enron ? 2 : 1), '\n');
    }

    void record(const TagReading& tag) override { line(format_value(tag.value)); }

    /// Of a row without words, the first field that is not its time is what it is about.
    void record(const Row& row) override {
        if (const auto words = words_in(row); !words.empty() && !row.json_only) {
            for (const auto& [offset, word] : words)
                line(std::to_string(word));
            return;
        }
        const auto field = std::ranges::find_if(row.fields, [](const Field& each) { return each.key != "time"; });
        if (!row.json_only && field != row.fields.end())
            line(format_cell(field->cell));
    }

private:
    void line(std::string_view text) { out_ += printable(text) + '\n'; }

    std::string& out_;
};

} // namespace

std::unique_ptr<Formatter> make_formatter(const FormatOptions& options, std::string& out) {
    switch (options.format) {
    case Format::table: return make_table_formatter(options, out);
    case Format::csv: return make_csv_formatter(options, out);
    case Format::wide: return make_wide_formatter(options, out);
    case Format::prometheus: return make_prometheus_formatter(options, out);
    case Format::influx: return make_influx_formatter(out);
    case Format::values: return std::make_unique<ValuesFormatter>(out);
    default: return make_json_formatter(out);
    }
}

} // namespace mcm
