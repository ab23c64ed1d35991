#pragma once

#include "config/import/map_columns.hpp"
#include "config/import/vendor_terms.hpp"

#include <set>

// The steps that turn a map's rows into tags. Each sees all the rows, since one row often settles another.

namespace mcm {

struct MapRow {
    const CsvRow* source;
    VendorAddress given;
    Tag tag{};
    /// The registers up to the next address in its table, or 0 if it is the last.
    std::size_t room = 0;
    /// The limits as the map prints them, which may be raw or scaled.
    std::optional<double> low{};
    std::optional<double> high{};
};

/// What the titles have said so far, which holds on through the next headings.
struct Sections {
    std::optional<Table> table{};
    /// The latest title, if it names no table.
    std::string other_title{};
    /// No title that names a table has come after a row, and there is one set of headings.
    bool is_single = true;
    std::set<std::pair<std::optional<Table>, std::int64_t>> addresses{};
};

struct MapReading {
    const MapSheet& sheet;
    const MapOptions& options;
    ImportedMap& result;
    Sections& sections;
    std::vector<MapRow> rows{};

    std::string_view cell(const MapRow& row, MapColumn column) const { return sheet.cell(*row.source, column); }
    void ask(const MapQuestion& question, MapRow& row) { result.ask(question, *row.source, row.tag); }
    void leave_out(const CsvRow& row, const Error& why) {
        result.remark(row.line, "row not used: {}", why.message);
    }

    /// The row's description, its list of values, and whatever it has in spare columns.
    std::vector<std::string_view> notes(const MapRow& row) const;

    /// The cells above the headings.
    std::vector<std::string_view> titles() const;

    /// Applies a step to each row, and leaves out those for which it fails.
    template <typename Step>
    void keep_rows(Step step) {
        std::vector<MapRow> kept;
        for (MapRow& row : rows) {
            if (const Result<> done = step(row); done)
                kept.push_back(std::move(row));
            else
                leave_out(*row.source, done.error());
        }
        rows = std::move(kept);
    }
};

/// Makes `rows`, with their addresses.
void read_addresses(MapReading& map);
void read_types(MapReading& map);
/// Finds the rows that are two words of one value, or two bytes of one register.
void join_halves(MapReading& map);
void read_scales(MapReading& map);

/// Names and printed limits, which the other steps use.
void read_labels(MapReading& map);
/// States, access and limits, which depend on the type and the scale.
void read_details(MapReading& map);

} // namespace mcm
