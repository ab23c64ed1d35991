#include "engine/analyzer/statistics.hpp"

#include "base/grid.hpp"
#include "base/text.hpp"

#include <cmath>

namespace mcm {
namespace {

Row cause(std::string_view name, const std::string& message) {
    return Row{"cause"}.text("cause", name).text("message", message);
}

std::string unit_name(const std::pair<std::string, Unit>& key) {
    return fmt::format("unit {}{}{}", number(key.second), key.first.empty() ? "" : " of ", key.first);
}

} // namespace

void Histogram::add(Duration duration) {
    Bucket& bucket =
        buckets_[static_cast<int>(100 * std::log1p(static_cast<double>(std::max(duration, Duration{}) / 1us)))];
    ++bucket.count;
    bucket.largest = std::max(bucket.largest, duration);
    ++count_;
}

Duration Histogram::percentile(double share) const {
    std::uint64_t seen = 0;
    for (const auto& [index, bucket] : buckets_) {
        seen += bucket.count;
        if (static_cast<double>(seen) >= share * static_cast<double>(count_))
            return bucket.largest;
    }
    return {};
}

std::uint64_t Histogram::count_above(Duration limit) const {
    std::uint64_t count = 0;
    for (const auto& [index, bucket] : buckets_)
        count += bucket.largest > limit ? bucket.count : 0;
    return count;
}

/// Packets may be a little out of order without any fault of the clock.
void Statistics::note_time(WallTime time) {
    constexpr Duration smallest_step = 500ms;
    const Duration ahead = time - last_.value_or(time);
    if (ahead < -smallest_step - route_.resolution) {
        ++clock_steps_;
        largest_step_ = std::max(largest_step_, -ahead);
    } else if (ahead < Duration()) {
        return;
    }
    span_ += std::max(ahead, Duration());
    last_ = time;
}

void Statistics::saw(const WireEvent& event) {
    if (bytes_ == 0)
        route_ = event.route;
    if (event.time)
        note_time(*event.time);
    bytes_ += event.raw.size();
    frames_ += event.frame != nullptr ? 1 : 0;
    corrupt_ += event.corrupt ? 1 : 0;
    if (event.traffic == Traffic::noise)
        noise_bytes_ += event.raw.size();
}

void Statistics::note_quirks(std::span<const Field> fields) {
    if (const auto field = std::ranges::find(fields, "quirk", &Field::key); field != fields.end())
        for (const Quirk quirk : parse_quirks(format_cell(field->cell))->list())
            ++quirks_[quirk];
}

void Statistics::record(const Transaction& transaction) {
    note_quirks(transaction.extra);
    ++requests_;
    const auto is = [&transaction](std::string_view flag) {
        return std::ranges::count(transaction.extra, flag, &Field::key) > 0;
    };
    interruptions_ += is("interrupted") ? 1U : 0U;
    const std::pair key(std::string(transaction.server), transaction.unit);
    if (units_.size() >= most_units && !units_.contains(key)) {
        ++uncounted_;
        return;
    }
    UnitCounts& counts = units_[key];
    ++counts.requests;
    const bool is_broadcast = transaction.unit == Unit::broadcast && is_write(transaction.function) &&
                              !route_.quirks.has(Quirk::unit_zero) && !is("id") && !transaction.elapsed;
    if (is("late") && transaction.elapsed) {
        ++counts.late;
        counts.latest = std::max(counts.latest, *transaction.elapsed);
    }
    if ((transaction.status == Status::no_reply && !is("unsure")) || transaction.status == Status::connection_lost)
        ++counts.timeouts;
    else if (transaction.status == Status::bad_check)
        ++counts.crc_errors;
    else if (!is_broadcast)
        ++counts.replies;
    if (is_exception(transaction.status)) {
        ++counts.exceptions;
        counts.last_exception = transaction.status;
    }
    if (transaction.elapsed || transaction.status != Status::ok)
        counts.trend.add(transaction.status == Status::ok ? std::optional(milliseconds(*transaction.elapsed))
                                                          : std::nullopt);
    if (transaction.elapsed) {
        counts.latency.add(*transaction.elapsed);
        busy_ += *transaction.elapsed;
    }
    if (is_write(transaction.function) && !key.first.empty() && writers_[key.first].size() < 2)
        writers_[key.first].emplace(transaction.client.substr(0, transaction.client.rfind(':')));
}

void Statistics::record(const Row& row) {
    note_quirks(row.fields);
    if (row.type != "orphan")
        return;
    ++orphans_;
    const auto ms = parse_real(row.text_of("ms"));
    const auto counts =
        units_.find({row.text_of("server"), static_cast<Unit>(parse_integer(row.text_of("unit")).value_or(0))});
    if (ms && counts != units_.end()) {
        ++counts->second.late;
        counts->second.latest = std::max<Duration>(counts->second.latest, std::llround(*ms * 1000) * 1us);
    }
}

Statistics::Totals Statistics::totals() const {
    return {requests_,
            bytes_,
            noise_bytes_,
            orphans_,
            line_ ? line_->wire_time(1) * static_cast<std::int64_t>(bytes_) : busy_,
            span_};
}

std::vector<std::string> Statistics::unit_lines(std::size_t width, bool color) const {
    Grid grid({"SERVER", ">UNIT", ">REQUESTS", ">FAILURES", ">REPLY TIME", "TREND"});
    std::vector<GridRow> rows;
    for (const auto& [key, counts] : units_) {
        const std::uint64_t failures = counts.timeouts + counts.exceptions + counts.crc_errors;
        rows.push_back(
            {{key.first, std::to_string(number(key.second)), std::to_string(counts.requests),
              std::to_string(failures), counts.latency.empty() ? "" : describe(counts.latency.percentile(0.5)),
              counts.trend.text(Trend::length, true)},
             failures > 0 ? Style::yellow : Style::plain});
        grid.measure(rows.back());
    }
    std::vector<std::string> lines;
    if (!rows.empty())
        lines.push_back(grid.heading(color, width));
    for (const GridRow& row : rows)
        lines.push_back(grid.line(row, color, width));
    return lines;
}

/// As a percentage.
std::optional<double> Statistics::load() const {
    if (span_ == Duration() || (!line_ && route_.resolution >= 1s))
        return std::nullopt;
    return std::round(std::min(milliseconds(totals().used) / milliseconds(span_), 1.0) * 1000) / 10;
}

Row Statistics::bus_row() const {
    Row row{"bus"};
    row.number("requests", requests_).number("frames", frames_).number("bytes", bytes_).number("orphans", orphans_);
    row.number("crc_errors", corrupt_).number("noise_bytes", noise_bytes_);
    if (const auto percent = load())
        row.ms("ms", span_).add("load_percent", Value(*percent));
    if (uncounted_ > 0)
        row.number("uncounted", uncounted_);
    return row;
}

void Statistics::add_line_causes(std::vector<Row>& found) const {
    const bool is_mostly_noise = noise_bytes_ * 2 > bytes_ && quirks_.empty();
    // At a wrong rate, a frame is intact only by chance. And only a serial port has a rate.
    const bool may_be_misread =
        !route_.is_text && !route_.is_mbap() && noise_bytes_ >= 16 && frames_ * 2000 <= bytes_;
    if (bytes_ == 0)
        found.push_back(cause("silence", "Nothing was heard, or let through by the filters. Check the tap's "
                                         "wiring, and that a master is running."));
    else if (is_mostly_noise && may_be_misread)
        found.push_back(cause("wrong-baud", fmt::format("{}% of the bytes are no frame: probably a wrong baud rate "
                                                        "or parity, or A and B swapped. Try rtu:PATH,auto.",
                                                        noise_bytes_ * 100 / bytes_)));
    else if (is_mostly_noise)
        found.push_back(
            cause("noise", fmt::format("{}% of the bytes are no Modbus frame: another protocol, or {}.",
                                       noise_bytes_ * 100 / bytes_,
                                       route_.is_text ? "text that only looks like bytes" : "heavy interference")));
    else if (corrupt_ > 0 && !quirks_.contains(Quirk::swapped_crc))
        found.push_back(cause(
            "crc-errors",
            fmt::format("{} failed the check. Look at termination and bias, and for two devices with one address.",
                        counted(corrupt_, "frame"))));
    if (clock_steps_ > 0)
        found.push_back(cause("clock-step", fmt::format("The capture's clock stepped back {}, by up to {}. That is "
                                                        "left out of the load and the reply times.",
                                                        counted(clock_steps_, "time"), describe(largest_step_))));
}

void Statistics::add_unit_causes(const std::string& name, const UnitCounts& counts, std::vector<Row>& found) {
    if (counts.timeouts == counts.requests && counts.late == 0)
        found.push_back(
            cause("silent-unit", fmt::format("Silent {}: no reply to {}. Check its power, address and settings.",
                                             name, counted(counts.requests, "request"))));
    else if (counts.timeouts > 1 && counts.timeouts * 20 > counts.requests)
        found.push_back(cause("missed-replies", fmt::format("{} of {} requests to {} got no reply. It may need "
                                                            "a longer timeout, or a pause between requests.",
                                                            counts.timeouts, counts.requests, name)));
    if (const StatusInfo* info = find_status(code(counts.last_exception)); counts.exceptions > 0 && info != nullptr)
        found.push_back(cause("exceptions", fmt::format("{} from {}, the last being {} ({}). {}",
                                                        counted(counts.exceptions, "exception"), name, info->code,
                                                        info->title, info->cure)));
    const Duration usual = counts.latency.percentile(0.5);
    const std::uint64_t slow = counts.latency.count_above(std::max<Duration>(usual * 5, usual + 200ms));
    if (counts.late > 1 || (counts.late == 1 && counts.requests < 100))
        found.push_back(
            cause("slow-replies", fmt::format("{} of {} requests to {} were answered after the master had moved "
                                              "on, in up to {}. Its timeout is too short.",
                                              counts.late, counts.requests, name, describe(counts.latest))));
    else if (slow > 1 && slow * 50 >= counts.latency.count())
        found.push_back(
            cause("slow-replies", fmt::format("{} of {} replies from {} were slow: up to {}, where {} is usual. A "
                                              "master with a shorter timeout misses them.",
                                              slow, counts.latency.count(), name,
                                              describe(counts.latency.percentile(1)), describe(usual))));
}

std::vector<Row> Statistics::causes() const {
    std::vector<Row> found;
    for (const auto& [quirk, count] : quirks_)
        found.push_back(Row{"cause"}
                            .text("cause", "quirk")
                            .text("quirk", info_of(quirk).name)
                            .text("message", fmt::format("In {}, {}.", counted(count, "case"), name_cure(quirk))));
    add_line_causes(found);
    if (interruptions_ >= 2)
        found.push_back(
            cause("two-masters",
                  fmt::format("{} were followed by another before they could be answered: probably two masters.",
                              counted(interruptions_, "request"))));
    for (const auto& [server, hosts] : writers_)
        if (hosts.size() > 1)
            found.push_back(cause("two-masters", fmt::format("Two masters write to {}: {} and {}.", server,
                                                             *hosts.begin(), *hosts.rbegin())));
    if (orphans_ > 2 && orphans_ * 10 > requests_)
        found.push_back(cause("orphans", fmt::format("{} replies could not be paired: they are late, or the tap "
                                                     "misses or garbles what the master sends.",
                                                     orphans_)));

    for (const auto& [key, counts] : units_)
        add_unit_causes(unit_name(key), counts, found);
    return found;
}

std::vector<Row> Statistics::rows() const {
    std::vector<Row> rows;
    for (const auto& [key, counts] : units_) {
        Row& row = rows.emplace_back(Row{"summary"});
        if (!key.first.empty())
            row.text("server", key.first);
        row.number("unit", number(key.second))
            .number("requests", counts.requests)
            .number("replies", counts.replies)
            .number("timeouts", counts.timeouts);
        row.number("exceptions", counts.exceptions).number("crc_errors", counts.crc_errors);
        for (const auto& [name, share] :
             {std::pair("p50_ms", 0.5), {"p95_ms", 0.95}, {"p99_ms", 0.99}, {"max_ms", 1.0}}) {
            if (counts.latency.empty())
                row.add(name, Value());
            else
                row.ms(name, counts.latency.percentile(share));
        }
    }
    rows.push_back(bus_row());
    std::ranges::move(causes(), std::back_inserter(rows));
    return rows;
}

std::string Statistics::text(bool color) const {
    std::vector<GridRow> lines;
    for (const auto& [key, counts] : units_) {
        GridRow& line = lines.emplace_back(
            GridRow{{key.first},
                    counts.timeouts + counts.exceptions + counts.crc_errors > 0 ? Style::yellow : Style::plain});
        for (const std::uint64_t count : {std::uint64_t{number(key.second)}, counts.requests, counts.timeouts,
                                          counts.exceptions, counts.crc_errors})
            line.cells.push_back(std::to_string(count));
        for (const double share : {0.5, 0.95, 0.99})
            line.cells.push_back(counts.latency.empty() ? "" : describe(counts.latency.percentile(share)));
    }
    std::string text = draw_grid(
        {"SERVER", ">UNIT", ">REQUESTS", ">TIMEOUTS", ">EXCEPTIONS", ">CRC ERRORS", ">P50", ">P95", ">P99"}, lines,
        color);
    text += fmt::format("{}{}, {}, {} of noise.\n", text.empty() ? "" : "\n", counted(frames_, "frame"),
                        counted(orphans_, "orphan"), counted(noise_bytes_, "byte"));
    if (const auto percent = load())
        text += fmt::format("Bus load {}% over {}{}.\n", *percent, describe(span_),
                            line_ ? "" : ", as the time spent awaiting replies");
    if (uncounted_ > 0)
        text += fmt::format("{} went to units past the limit of {}, and are not in the table.\n",
                            counted(uncounted_, "request"), most_units);
    std::string_view heading = "\nLikely causes:\n";
    for (const Row& row : causes())
        text += fmt::format("{}- {}\n", std::exchange(heading, ""), format_cell(row.fields.back().cell));
    return text;
}

} // namespace mcm
