#include "base/grid.hpp"

#include "base/text.hpp"

#include <algorithm>

namespace mcm {
namespace {

std::string_view label(std::string_view heading) {
    return heading.substr(heading.starts_with('>') ? 1 : 0);
}

} // namespace

void Grid::measure(const GridRow& row) {
    for (std::size_t column = 0; column < std::min(row.cells.size(), widths_.size()); ++column)
        if (!row.cells[column].empty())
            reserve(column, columns(printable(row.cells[column])));
}

void Grid::reserve(std::size_t column, std::size_t width) {
    widths_[column] = std::max({widths_[column], width, columns(label(headings_[column]))});
}

std::string Grid::heading(bool color, std::size_t max_width) const {
    GridRow row{{}, Style::bold};
    for (const std::string& heading : headings_)
        row.cells.emplace_back(label(heading));
    return line(row, color, max_width);
}

std::string Grid::line(const GridRow& row, bool color, std::size_t max_width) const {
    std::string text;
    for (std::size_t column = 0; column < std::min(row.cells.size(), widths_.size()); ++column) {
        if (widths_[column] == 0)
            continue;
        const std::string cell = printable(row.cells[column]);
        const std::string padding(widths_[column] - std::min(columns(cell), widths_[column]), ' ');
        text += headings_[column].starts_with('>') ? padding + cell : cell + padding;
        text += "  ";
    }
    text.erase(text.find_last_not_of(' ') + 1);
    // Cut at a blank, so that no number is shown with its last digits missing.
    if (columns(text) > max_width) {
        text = clip_to_columns(text, max_width - std::min<std::size_t>(max_width, 3));
        text.erase(text.rfind(' ') + 1) += "...";
    }
    return styled(text, row.style, color);
}

std::string draw_grid(std::vector<std::string> headings, std::span<const GridRow> rows, bool color) {
    if (rows.empty())
        return {};
    Grid grid(std::move(headings));
    for (const GridRow& row : rows)
        grid.measure(row);
    std::string text = grid.heading(color) + '\n';
    for (const GridRow& row : rows)
        text += grid.line(row, color) + '\n';
    return text;
}

} // namespace mcm
