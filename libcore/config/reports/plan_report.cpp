#include "config/reports/plan_report.hpp"

#include "base/grid.hpp"
#include "base/text.hpp"
#include "config/plan/timing.hpp"

#include <cmath>

namespace mcm {
namespace {

Row request_row(const Port& port, const PlannedRequest& request, const LinkTiming& timing) {
    const Operation& operation = request.operation;
    Row row{"request"};
    row.text("port", port.name);
    if (request.command)
        row.number("command", *request.command);
    row.text("enable", enable_names[static_cast<std::size_t>(
                           request.command ? port.commands[*request.command].enable : Enable::continuous)]);
    row.number("unit", number(operation.unit)).number("function", number(operation.function));
    row.text("table", name_of(table_of(operation.function).value_or(Table::holding)))
        .number("address", operation.address)
        .number("count", operation.count);
    row.ms("interval_ms", request.interval)
        .number("request_bytes", timing.bytes(operation).first)
        .number("reply_bytes", timing.bytes(operation).second);
    row.ms("wire_ms", timing.wire_time(operation)).ms("ms", timing.exchange_time(operation));
    std::string tags;
    for (const TagSlot& slot : request.tags)
        tags += (tags.empty() ? "" : ", ") + port.tags[slot.tag].name;
    return row.text("tags", tags);
}

Row scan_row(const Port& port, const Endpoint& link, const LinkTiming& timing) {
    Row row{"scan"};
    row.text("port", port.name).text("link", format_endpoint(link)).ms("scan_ms", timing.scan_time());
    row.add("load_percent", Value(std::round(timing.load() * 1000) / 10));
    if (const auto dead = timing.worst_dead_scan())
        row.number("dead_unit", number(dead->first)).ms("dead_scan_ms", dead->second);
    return row;
}

Duration field_time(const Row& row, std::string_view key) {
    return std::llround(parse_real(row.text_of(key)).value_or(0) * 1000) * 1us;
}

GridRow request_line(const Row& row) {
    const std::string enable = row.text_of("enable");
    const Duration interval = field_time(row, "interval_ms");
    const Duration wire = field_time(row, "wire_ms");
    return {{row.text_of("command"), row.text_of("unit"), row.text_of("function"),
             row.text_of("table") + ':' + row.text_of("address"), row.text_of("count"),
             enable != "continuous"         ? enable
             : interval == Duration::zero() ? "every scan"
                                            : format_duration(interval),
             row.text_of("request_bytes") + '+' + row.text_of("reply_bytes"),
             wire > Duration::zero() ? describe(wire) : "", row.text_of("tags")},
            enable == "off" ? Style::dim : Style::plain};
}

} // namespace

std::vector<Row> plan_rows(const Config& config, std::optional<Duration> latency) {
    std::vector<Row> rows;
    for (const Port& port : config.ports) {
        if (!port.is_master() || !port.enabled)
            continue;
        const Plan plan = plan_port(port, config.profile());
        for (std::size_t link = 0; link < plan.links.size(); ++link) {
            const LinkTiming timing(port, plan, link, latency);
            const std::size_t before = rows.size();
            for (const PlannedRequest& request : plan.requests)
                if (request.link == link)
                    rows.push_back(request_row(port, request, timing));
            if (rows.size() > before)
                rows.push_back(scan_row(port, plan.links[link], timing));
        }
    }
    return rows;
}

std::string plan_text(std::span<const Row> rows, bool color) {
    std::string text;
    std::vector<GridRow> lines;
    for (const Row& row : rows) {
        if (row.type == "request") {
            lines.push_back(request_line(row));
            continue;
        }
        text +=
            fmt::format("{}{}\n", text.empty() ? "" : "\n",
                        styled(printable(fmt::format("Port {} on {}", row.text_of("port"), row.text_of("link"))),
                               Style::cyan, color));
        text +=
            draw_grid({">COMMAND", ">UNIT", ">FN", "ADDRESS", ">COUNT", "RUNS", ">BYTES", ">ON THE WIRE", "TAGS"},
                      std::exchange(lines, {}), color);
        if (const Duration scan = field_time(row, "scan_ms"); scan > Duration::zero())
            text += fmt::format("Scan time {}, bus load {}%.\n", describe(scan), row.text_of("load_percent"));
        else
            text += "The scan time depends on the devices alone; give --latency for an estimate.\n";
        if (const std::string dead = row.text_of("dead_unit"); !dead.empty())
            text += fmt::format("With unit {} dead, a scan takes up to {}.\n", dead,
                                describe(field_time(row, "dead_scan_ms")));
    }
    return text;
}

} // namespace mcm
