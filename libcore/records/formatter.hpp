#pragma once

#include "base/style.hpp"
#include "records/record.hpp"

#include <array>
#include <memory>

namespace mcm {

enum class Format : std::uint8_t { table, json, csv, influx, values };

inline constexpr std::array<std::string_view, 5> format_names{"table", "json", "csv", "influx", "values"};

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
};

/// Turns records into text, appended to a string that the caller drains.
class Formatter : public Recorder {
public:
    /// Whether there is something for redraw to show.
    virtual bool stale() const { return false; }
    virtual void redraw(ScreenSize /*screen*/) {}

    /// No more records will come.
    virtual void finish(ScreenSize /*screen*/) {}
};

std::unique_ptr<Formatter> make_formatter(const FormatOptions& options, std::string& out);

std::unique_ptr<Formatter> make_json_formatter(std::string& out);
std::unique_ptr<Formatter> make_csv_formatter(const FormatOptions& options, std::string& out);
std::unique_ptr<Formatter> make_influx_formatter(std::string& out);
std::unique_ptr<Formatter> make_table_formatter(const FormatOptions& options, std::string& out);

/// One CSV field. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_text(std::string_view text);

} // namespace mcm
