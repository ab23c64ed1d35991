#include "base/text.hpp"
#include "data/records/formatter.hpp"

#include <cmath>

namespace mcm {
namespace {

/// The line protocol has no escape for a line feed, so control characters are spelt out first.
std::string escaped(std::string_view text, std::string_view special) {
    std::string result;
    for (const char c : printable(text)) {
        if (c == '\\' || special.find(c) != std::string_view::npos)
            result += '\\';
        result += c;
    }
    return result;
}

/// An empty tag value is not allowed, and some parsers take a backslash before the separator as its escape.
std::string tag(std::string_view key, std::string_view value) {
    if (value.empty())
        return {};
    return fmt::format(",{}={}{}", key, escaped(value, ", ="), value.ends_with('\\') ? "_" : "");
}

std::string text_field(std::string_view key, std::string_view value) {
    return fmt::format("{}=\"{}\"", key, escaped(value, "\""));
}

/// A field keeps one type within a measurement, so every number is a float in `value`, and all else is `text`.
std::string value_fields(const Value& value) {
    if (is_null(value))
        return {};
    if (const auto* truth = std::get_if<bool>(&value))
        return *truth ? "value=1," : "value=0,";
    const auto number = as_number(value);
    const bool rounds = number && !std::holds_alternative<double>(value) &&
                        as_whole(value).value().magnitude > std::uint64_t{1} << 53U;
    return (number ? fmt::format("value={},", format_value(value)) : "") +
           (!number || rounds ? text_field("text", format_value(value)) + ',' : "");
}

class InfluxFormatter final : public Formatter {
public:
    explicit InfluxFormatter(std::string& out) : out_(out) {}

    void record(const Transaction& transaction) override {
        if (transaction.planned)
            return;
        std::vector<Point> points = points_of(transaction);
        if (points.empty())
            points.push_back({transaction.first(), {}, {}, {}});
        for (std::size_t index = 0; index < points.size(); ++index) {
            out_ += "modbus_register";
            if (!transaction.place().empty())
                out_ += tag("address", std::to_string(points[index].address));
            out_ += tag("link", transaction.link.empty() ? transaction.server : transaction.link) +
                    tag("port", transaction.port);
            out_ += tag("table", transaction.place());
            out_ += tag("unit", std::to_string(number(transaction.unit)));
            // Two words of one register would otherwise be the same point, and one would be lost.
            if (const std::size_t each =
                    transaction.enron ? 2 : points.size() / std::max<std::size_t>(transaction.count, 1);
                each > 1 && transaction.decoded.empty())
                out_ += tag("word", std::to_string(index % each));
            end(points[index].value, transaction.status, transaction.error, transaction.time);
        }
    }

    void record(const TagReading& reading) override {
        out_ += "modbus" + tag("device", reading.device) + tag("name", reading.name) + tag("port", reading.port) +
                tag("uom", reading.uom);
        end(reading.value, reading.status, reading.error, reading.time, reading.text);
    }

    void record(const Row& row) override {
        if (row.json_only)
            return;
        const auto words = words_in(row);
        for (const auto& [offset, word] : words) {
            out_ += fmt::format("modbus_{}{},offset={}{}{} value={}", row.type, tag("node", row.text_of("node")),
                                offset, tag("port", row.text_of("port")), tag("table", row.text_of("table")), word);
            end_line(parse_time(row.text_of("time")));
        }
        if (!words.empty())
            return;
        std::string tags;
        std::string fields;
        std::optional<WallTime> time;
        for (const Field& field : row.fields) {
            const auto* value = std::get_if<Value>(&field.cell);
            const std::string text = format_cell(field.cell);
            if (field.key == "time")
                time = parse_time(text);
            else if (field.key == "unit" || field.key == "port" || field.key == "server")
                tags += tag(field.key, text);
            else if (value != nullptr && as_number(*value))
                fields += fmt::format(",{}={}", field.key, text);
            else if (!text.empty())
                fields += ',' + text_field(field.key, text);
        }
        if (fields.empty())
            return;
        out_ += fmt::format("modbus_{}{} {}", row.type, tags, fields.substr(1));
        end_line(time);
    }

private:
    void end(const Value& value, Status status, std::string_view error, std::optional<WallTime> time,
             const std::optional<std::string>& text = {}) {
        out_ += fmt::format(" {}{}status={}i", value_fields(value), text ? text_field("state", *text) + ',' : "",
                            code(status));
        if (!error.empty())
            out_ += ',' + text_field("error", error);
        end_line(time);
    }

    void end_line(std::optional<WallTime> time) {
        if (time)
            out_ += fmt::format(" {}", time->time_since_epoch() / 1ns);
        out_ += '\n';
    }

    std::string& out_;
};

} // namespace

std::unique_ptr<Formatter> make_influx_formatter(std::string& out) {
    return std::make_unique<InfluxFormatter>(out);
}

} // namespace mcm
