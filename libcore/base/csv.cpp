#include "base/csv.hpp"

#include "base/text.hpp"

#include <algorithm>

namespace mcm {
namespace {

/// The index of the quote that closes the one at `open`, if the cell ends there.
std::size_t closing_quote(std::string_view text, std::size_t open, char separator) {
    std::size_t close = text.find('"', open + 1);
    while (close != std::string_view::npos && text.substr(close, 2) == "\"\"")
        close = text.find('"', close + 2);
    if (close == std::string_view::npos)
        return close;
    const std::size_t next = text.find_first_not_of(' ', close + 1);
    return next == std::string_view::npos || text[next] == separator || text[next] == '\n' ? close
                                                                                           : std::string_view::npos;
}

/// Without blanks at its ends, the no-break space of web pages among them.
std::string tidied(std::string cell) {
    for (std::size_t at = cell.find("\xC2\xA0"); at != std::string::npos; at = cell.find("\xC2\xA0", at))
        cell.replace(at, 2, " ");
    return std::string(trim(cell));
}

} // namespace

bool CsvRow::is_blank() const {
    return std::ranges::all_of(cells, &std::string::empty);
}

std::vector<CsvRow> parse_csv(std::string_view text, char separator) {
    const std::string ends{separator, '\n'};
    std::vector<CsvRow> rows;
    int line = 1;
    bool new_row = true;
    for (std::size_t at = 0; at < text.size() || !new_row;) {
        if (new_row)
            rows.push_back({line, {}});
        std::string cell;
        const std::size_t first = std::min(text.find_first_not_of(' ', at), text.size());
        const std::size_t close =
            text.substr(first).starts_with('"') ? closing_quote(text, first, separator) : std::string_view::npos;
        const std::size_t end =
            std::min(text.find_first_of(ends, close != std::string_view::npos ? close : at), text.size());
        if (close == std::string_view::npos)
            cell = text.substr(at, end - at);
        for (std::size_t inner = first + 1; close != std::string_view::npos && inner < close; ++inner) {
            line += text[inner] == '\n' ? 1 : 0;
            cell += text[inner];
            if (text[inner] == '"')
                ++inner;
        }
        rows.back().cells.push_back(tidied(std::move(cell)));
        new_row = end == text.size() || text[end] == '\n';
        line += new_row ? 1 : 0;
        at = end + 1;
    }
    return rows;
}

} // namespace mcm
