#pragma once

#include "base/style.hpp"

#include <span>
#include <string>
#include <vector>

namespace mcm {

struct GridRow {
    std::vector<std::string> cells;
    Style style = Style::plain;
};

/// Rows of text in aligned columns. Cells are made printable as they are drawn.
class Grid {
public:
    /// A heading that starts with '>' aligns its column to the right.
    explicit Grid(std::vector<std::string> headings) : headings_(std::move(headings)), widths_(headings_.size()) {}

    /// Widens the columns to hold the row. A column that has only had empty cells is not drawn.
    void measure(const GridRow& row);

    /// Makes room for what later rows may hold.
    void reserve(std::size_t column, std::size_t width);

    void hide(std::size_t column) { widths_[column] = 0; }

    std::string heading(bool color, std::size_t max_width = std::string::npos) const;
    std::string line(const GridRow& row, bool color, std::size_t max_width = std::string::npos) const;

private:
    std::vector<std::string> headings_;
    std::vector<std::size_t> widths_;
};

/// The headings and the rows, each with its line end; nothing if there are no rows.
std::string draw_grid(std::vector<std::string> headings, std::span<const GridRow> rows, bool color);

} // namespace mcm
