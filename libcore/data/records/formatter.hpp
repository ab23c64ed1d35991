#pragma once

#include "base/style.hpp"
#include "data/records/record.hpp"
#include "data/records/scans.hpp"

#include <array>
#include <functional>
#include <memory>

namespace mcm {

enum class Format : std::uint8_t { table, json, csv, influx, values, wide, prometheus };

inline constexpr std::array<std::string_view, 7> format_names{"table",  "json", "csv",       "influx",
                                                              "values", "wide", "prometheus"};

/// Whether the format shows whole scans of tags that it has been told to expect.
constexpr bool shows_scans(Format format) {
    return format == Format::wide || format == Format::prometheus;
}

/// Whether it puts the readings of each scan in order, if it has been told which to expect.
constexpr bool sorts_scans(Format format) {
    return shows_scans(format) || format == Format::values;
}

/// How CSV is written for the spreadsheet that is to open it.
struct CsvStyle {
    bool local_time = false;
    /// And so semicolons between the fields.
    bool decimal_comma = false;
    /// A local time has its offset from UTC, which tells apart the hour that autumn repeats.
    bool utc_offset = false;

    char separator() const { return decimal_comma ? ';' : ','; }
    std::string time(WallTime moment) const;
    std::string number(std::string digits) const;
    /// A number or a text as a field.
    std::string field(const Value& value) const;
};

/// How a job's records arrive, which decides how a table shows them.
enum class Pace : std::uint8_t {
    batch,   ///< A few, then the end: aligned and printed at once.
    log,     ///< One after another without end: a line each as they come.
    polling, ///< The same ones again and again: redrawn in place on a terminal, else a log.
};

struct FormatOptions {
    Format format = Format::json;
    Pace pace = Pace::batch;
    bool terminal = false;
    bool color = false;
    /// The output is being added to a file that has content, and so a header.
    bool appending = false;
    /// CSV has one set of columns. It is that of transactions and tags, unless the job prints other rows alone.
    bool rows_only = false;
    CsvStyle style{};
    /// Each scan replaces the text of the last, if that has not been drained.
    bool replaces = false;
    /// For a format that says when it was written.
    std::function<WallTime()> wall_clock{};
    /// Told the time of a row that has been held back, before its text is added.
    std::function<void(WallTime)> before_row{};
};

/// Turns records into text, appended to a string that the caller drains.
class Formatter : public Recorder {
public:
    /// Tells a format that shows scans which tags will come. Fails if it cannot change to those now.
    virtual Result<> expect(const std::vector<TagInfo>& /*tags*/) { return {}; }
    /// The line that a file in this format starts with, if any.
    virtual std::string heading() const { return {}; }
    /// Nothing will renew the values, so a format that holds them takes them back.
    virtual void withdraw() {}

    /// Whether there is something for redraw to show.
    virtual bool stale() const { return false; }
    virtual void redraw(ScreenSize /*screen*/) {}

    /// No more records will come.
    virtual void finish(ScreenSize /*screen*/) {}
};

std::unique_ptr<Formatter> make_formatter(const FormatOptions& options, std::string& out);

std::unique_ptr<Formatter> make_json_formatter(std::string& out);
std::unique_ptr<Formatter> make_csv_formatter(const FormatOptions& options, std::string& out);
std::unique_ptr<Formatter> make_wide_formatter(const FormatOptions& options, std::string& out);
std::unique_ptr<Formatter> make_prometheus_formatter(const FormatOptions& options, std::string& out);
std::unique_ptr<Formatter> make_values_formatter(const FormatOptions& options, std::string& out);
std::unique_ptr<Formatter> make_influx_formatter(std::string& out);
std::unique_ptr<Formatter> make_table_formatter(const FormatOptions& options, std::string& out);

/// One CSV field. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_text(std::string_view text);

} // namespace mcm
