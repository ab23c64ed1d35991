#pragma once

#include <string>
#include <vector>

namespace mcm {

struct CsvRow {
    int line = 0;
    /// Unquoted and trimmed.
    std::vector<std::string> cells;

    bool is_blank() const;
};

/// Reads what spreadsheets write: quotes may hold separators, line breaks and doubled quotes. A quote that is never
/// closed is taken as an ordinary character, so that it costs no more than its own cell.
std::vector<CsvRow> parse_csv(std::string_view text, char separator);

} // namespace mcm
