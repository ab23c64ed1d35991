#include "config/reports/database_map.hpp"

#include "base/grid.hpp"
#include "base/text.hpp"
#include "config/plan/usage.hpp"

namespace mcm {
namespace {

/// A use, and its place in the drawing.
struct Bar {
    Usage use;
    /// From 0 to 1.
    double start = 0;
    double end = 0;
    /// Something else fills the same words.
    bool clashes = false;

    std::string label() const { return use.detail.empty() ? use.who : fmt::format("{} ({})", use.who, use.detail); }
};

/// The axis gives the stretch between each two neighbouring boundaries the same length. To scale, two words in a
/// database of thousands could not be seen, and neither could their overlap with the next two.
std::vector<Bar> bars_of(const Config& config) {
    std::vector<Bar> bars;
    std::vector<std::size_t> boundaries;
    for (Usage& use : database_usage(config)) {
        boundaries.insert(boundaries.end(), {use.region.first_bit(), use.region.end_bit()});
        bars.push_back({std::move(use)});
    }
    std::ranges::sort(boundaries);
    boundaries.erase(std::ranges::unique(boundaries).begin(), boundaries.end());
    const auto place = [&boundaries](std::size_t bit) {
        return static_cast<double>(std::ranges::lower_bound(boundaries, bit) - boundaries.begin()) /
               static_cast<double>(boundaries.size() - 1);
    };
    Bar* farthest = nullptr;
    for (Bar& bar : bars) {
        bar.start = place(bar.use.region.first_bit());
        bar.end = place(bar.use.region.end_bit());
        bar.clashes |= !bar.use.rival.empty();
        if (!bar.use.fills() || bar.use.writable)
            continue;
        if (farthest != nullptr && farthest->use.region.overlaps(bar.use.region))
            bar.clashes = farthest->clashes = true;
        if (farthest == nullptr || bar.end > farthest->end)
            farthest = &bar;
    }
    return bars;
}

std::string_view access_of(const Usage& use) {
    return use.fills() && use.takes() ? "both" : use.fills() ? "writes" : "reads";
}

std::string title_of(const Config& config) {
    return fmt::format("{}{}{} database, {} words", config.module.name, config.module.name.empty() ? "" : ": ",
                       config.profile().name, config.database_words());
}

std::string xml_text(std::string_view text) {
    std::string escaped;
    for (const char c : printable(text))
        escaped += c == '&' || c == '<' || c == '>' || c == '"' ? fmt::format("&#{};", int{c}) : std::string(1, c);
    return escaped;
}

} // namespace

std::vector<Row> map_rows(const Config& config) {
    std::vector<Row> rows;
    for (const Bar& bar : bars_of(config))
        rows.push_back(Row{"range"}
                           .number("first", bar.use.region.first())
                           .number("count", bar.use.region.count())
                           .flag("bits", bar.use.region.bits())
                           .text("access", access_of(bar.use))
                           .text("who", bar.use.who)
                           .text("detail", bar.use.detail)
                           .flag("clash", bar.clashes));
    return rows;
}

std::string map_text(const Config& config, bool color) {
    constexpr double width = 28;
    std::vector<GridRow> rows;
    for (const Bar& bar : bars_of(config)) {
        const auto first =
            std::min(static_cast<std::size_t>(bar.start * width), static_cast<std::size_t>(width) - 1);
        const auto end = std::max(static_cast<std::size_t>(bar.end * width), first + 1);
        const std::string picture = std::string(first, '.') +
                                    std::string(end - first, bar.use.fills() ? '#' : '=') +
                                    std::string(static_cast<std::size_t>(width) - end, '.');
        rows.push_back({{describe(bar.use.region), picture, std::string(access_of(bar.use)),
                         bar.label() + (bar.clashes ? "  OVERLAPS" : "")},
                        bar.clashes ? Style::red : Style::plain});
    }
    return printable(title_of(config)) + "\n\n" +
           (rows.empty() ? "Nothing uses it.\n"
                         : draw_grid({"RANGE", "ORDER (NOT TO SCALE)", "ACCESS", "BY"}, rows, color));
}

std::string map_svg(const Config& config) {
    constexpr int row_height = 24;
    constexpr int top = 64;
    constexpr double bar_left = 190;
    constexpr double bar_width = 400;
    const std::vector<Bar> bars = bars_of(config);
    const std::size_t height = top + (bars.size() + 1) * row_height;
    std::string svg = fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="1040" height="{0}" viewBox="0 0 1040 {0}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="16" y="26" font-size="16" font-weight="bold">{1}</text>
<text x="16" y="48" fill="#555">In order of address, not to scale. Orange writes the range, blue reads it, green does both; red is overwritten.</text>
)",
        height, xml_text(title_of(config)));
    int y = top;
    for (const Bar& bar : bars) {
        const std::string_view fill = bar.clashes        ? "#c1121f"
                                      : !bar.use.takes() ? "#e69f00"
                                      : bar.use.fills()  ? "#009e73"
                                                         : "#0072b2";
        svg += fmt::format(
            R"(<text x="16" y="{0}">{1}</text><rect x="{2}" y="{3}" width="{4}" height="18" fill="#f0f0f0"/>)"
            R"(<rect x="{5:.1f}" y="{3}" width="{6:.1f}" height="18" fill="{7}"/><text x="604" y="{0}">{8}</text><text x="660" y="{0}">{9}{10}</text>)"
            "\n",
            y + 14, describe(bar.use.region), bar_left, y, bar_width, bar_left + bar.start * bar_width,
            std::max((bar.end - bar.start) * bar_width, 1.0), fill, access_of(bar.use), xml_text(bar.label()),
            bar.clashes ? " OVERLAPS" : "");
        y += row_height;
    }
    return svg + "</svg>\n";
}

} // namespace mcm
