#include "readers.hpp"

#include <algorithm>
#include <charconv>

namespace mcm::sim {
namespace {

/// How long a pushed output may take to follow.
constexpr Duration push_delay = 110ms;

std::vector<std::string_view> parts_of(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1)
        parts.push_back(text.substr(start, text.find(separator, start) - start));
    return parts;
}

double number_in(std::string_view text) {
    double number = text == "true" ? 1 : 0;
    std::from_chars(text.begin(), text.end(), number);
    return number;
}

/// From "2026-01-01T00:00:12.345Z".
Time time_in(std::string_view text) {
    const auto whole = [text](std::size_t first, std::size_t size) {
        return static_cast<int>(number_in(text.substr(first, size)));
    };
    return 1min * whole(14, 2) + 1s * whole(17, 2) + 1ms * whole(20, 3);
}

std::string_view label_in(std::string_view line, std::string_view name) {
    const std::size_t start = line.find(fmt::format("{}=\"", name));
    if (start == std::string_view::npos)
        return {};
    line.remove_prefix(start + name.size() + 2);
    return line.substr(0, line.find('"'));
}

} // namespace

std::string_view json_field(std::string_view object, std::string_view key) {
    for (std::size_t at = object.find(key); at != std::string_view::npos; at = object.find(key, at + 1)) {
        std::string_view rest = object.substr(at + key.size());
        if (object[at - 1] != '"' || !rest.starts_with("\":"))
            continue;
        const bool is_wrapped = rest[2] == '"' || rest[2] == '[';
        rest.remove_prefix(is_wrapped ? 3 : 2);
        return rest.substr(0, rest.find_first_of(is_wrapped ? "\"]" : ",}"));
    }
    return {};
}

Readers::Readers(Stage& stage) : stage_(stage), latest_(stage.site.tags.size()) {
    for (std::size_t tag = 0; tag < stage.site.tags.size(); ++tag)
        if (stage.site.tags[tag].is_on)
            tags_[stage.site.tag_name(tag)] = tag;
}

const Held* Readers::show(std::string_view output, std::size_t tag, std::string_view text, Time time,
                          Duration margin) {
    const std::optional<std::size_t> point = stage_.point_of(tag, time, margin);
    // A pushed output may or may not have followed a reload that has only just come.
    if (!point || (margin > push_delay && point != stage_.site.tags[tag].point))
        return nullptr;
    stage_.world.reach(output);
    const Reading value =
        stage_.site.points[*point].shape.is_text() ? Reading{.text = latin1_of(text)} : Reading{number_in(text)};
    return stage_.values.shown({output, *point, value, {}, time, stage_.values.age_limit(*point)});
}

void Readers::read(std::string_view text) {
    for (const std::string_view line : parts_of(text, '\n')) {
        if (line.empty())
            continue;
        stage_.world.trace("printed: {}", line);
        if (line.starts_with('{'))
            read_record(line);
        else
            read_row(line);
    }
}

void Readers::read_record(std::string_view line) {
    if (line.starts_with(R"({"type":"transaction")") && json_field(line, "function") == "6")
        stage_.words.recorded(static_cast<int>(number_in(json_field(line, "values"))));
    if (!line.starts_with(R"({"type":"tag")"))
        return;
    const std::size_t tag = tags_.find(json_field(line, "name"))->second;
    const std::string_view value = json_field(line, "value");
    latest_[tag] = {time_in(json_field(line, "time")), json_field(line, "status") == "0" && value != "null"};
    if (latest_[tag].is_good)
        show("record", tag, value, latest_[tag].time, 1ms);
}

void Readers::read_row(std::string_view line) {
    const std::vector<std::string_view> fields = parts_of(line, ',');
    if (fields.front() == "time") {
        columns_.clear();
        for (const std::string_view name : std::span(fields).subspan(1))
            columns_.push_back(tags_.find(name)->second);
        return;
    }
    const Time time = time_in(fields.front());
    std::vector<std::pair<std::size_t, Time>> read_times;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
        const std::size_t tag = columns_[column];
        const std::string_view cell = fields.at(column + 1);
        if (cell.empty())
            continue;
        latest_[tag] = {time, true};
        const Point& point = stage_.site.points[stage_.site.tags[tag].point];
        const Held* held = show("wide row", tag, cell, time, {});
        if (held != nullptr && point.kind == Point::Kind::sensor && point.shape.is_telling() && !point.factor)
            read_times.emplace_back(tag, held->from);
    }
    if (stage_.values.is_calm(time))
        check_one_scan(read_times);
}

/// Sensors change at each read here, so a cell tells when it was read. A scan that is held up may be long, so only
/// calm ones are judged.
void Readers::check_one_scan(const std::vector<std::pair<std::size_t, Time>>& cells) {
    const Site& site = stage_.site;
    Duration shortest = slow_interval;
    for (const auto& [name, tag] : tags_)
        shortest = std::min(shortest, site.interval_of(site.tags[tag].point).value());
    if (cells.size() < 2 || site.timeout * 2 > shortest + 100ms)
        return;
    stage_.world.reach("a wide row was judged as one scan");
    const auto [first, last] = std::ranges::minmax(cells, {}, &std::pair<std::size_t, Time>::second);
    if (std::ranges::none_of(site.buses, &Bus::is_misconfigured) && last.second - first.second >= shortest * 9 / 10)
        stage_.world.fail("wide row mixes scans",
                          fmt::format("{} was read at {}, and {} at {}", site.tag_name(first.first),
                                      seconds_text(first.second), site.tag_name(last.first),
                                      seconds_text(last.second)));
}

void Readers::check_label(std::size_t tag, std::string_view uom) {
    const auto had_it = [&](const Stage::Change& change) { return change.before.tags[tag].uom == uom; };
    if (uom != stage_.site.tags[tag].uom && std::ranges::none_of(stage_.changes, had_it))
        stage_.world.fail(
            "failed reload has an effect: metrics",
            fmt::format("{} has the uom \"{}\" of a file that never ran", stage_.site.tag_name(tag), uom));
}

void Readers::scrape(std::string_view text) {
    const Time now = stage_.world.now();
    std::set<std::size_t> shown;
    for (const std::string_view line : parts_of(text, '\n')) {
        if (!line.starts_with("modbus_value"))
            continue;
        stage_.world.trace("scraped: {}", line);
        const std::size_t tag = tags_.find(label_in(line, "name"))->second;
        const std::size_t point = stage_.site.tags[tag].point;
        shown.insert(tag);
        check_label(tag, label_in(line, "uom"));
        show("metrics", tag,
             line.starts_with("modbus_value_info") ? label_in(line, "text") : line.substr(line.rfind(' ') + 1),
             now - push_delay, allowance(stage_.site, stage_.site.device_of(point).bus));
    }
    for (const auto& [name, tag] : tags_)
        if (!shown.contains(tag))
            stage_.values.missing("metrics", stage_.site.tags[tag].point, now);
}

void Readers::sample(std::size_t tag, std::string_view payload) {
    const std::size_t point = stage_.site.tags[tag].point;
    if (payload.empty())
        stage_.values.missing("MQTT", point, stage_.world.now());
    else
        show("MQTT", tag, payload, stage_.world.now() - push_delay,
             allowance(stage_.site, stage_.site.device_of(point).bus));
}

void Readers::check_latest() {
    const Site& site = stage_.site;
    for (const auto& [name, tag] : tags_) {
        const std::size_t point = site.tags[tag].point;
        // A wide row waits for the slowest link, which one that is misconfigured may be for long.
        const bool may_lag =
            site.printing == Printing::wide && std::ranges::any_of(site.buses, &Bus::is_misconfigured);
        const bool repeats = !site.prints_changes && !may_lag && site.interval_of(point) != slow_interval;
        if (site.printing != Printing::metrics &&
            (!latest_[tag].is_good || (repeats && !stage_.values.is_calm(latest_[tag].time))))
            stage_.values.missing(site.printing == Printing::wide ? "wide row" : "record", point,
                                  stage_.world.now());
    }
}

} // namespace mcm::sim
