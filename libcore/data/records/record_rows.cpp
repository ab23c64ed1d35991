#include "data/records/record_rows.hpp"

#include "base/text.hpp"
#include "data/records/formatter.hpp"

namespace mcm::table {
namespace {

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

} // namespace

std::vector<std::string> record_headings() {
    return {"TIME", "PORT", "CLIENT", "NAME", ">UNIT", ">FN", "ADDRESS", "STATUS", ">MS", "VALUE", "HEX"};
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

} // namespace mcm::table
