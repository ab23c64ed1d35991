#include "engine/analyzer/live_screen.hpp"

namespace mcm {
namespace {

constexpr std::size_t most_requests_shown = 2000;
constexpr Duration rate_window = 5s;
/// Past the end of any body.
constexpr std::size_t last_line = 1'000'000;

void add_wrapped(std::string_view text, std::size_t width, std::vector<std::string>& lines) {
    lines.emplace_back("-");
    for (const std::string_view word : words_of(text)) {
        if (columns(lines.back()) + 1 + columns(word) > width)
            lines.emplace_back(" ");
        (lines.back() += ' ') += word;
    }
}

} // namespace

LiveScreen::LiveScreen(std::string source, bool only_changes, bool color)
    : source_(std::move(source)), color_(color) {
    if (only_changes)
        changes_.emplace(false, boards_);
}

void LiveScreen::Boards::record(const Transaction& transaction) {
    const std::string key = request_key(transaction);
    if (requests.size() < most_requests_shown || requests.has(key))
        requests.record(key, transaction);
    else
        is_full = true;
}

Recorder& LiveScreen::values() {
    return changes_ ? static_cast<Recorder&>(*changes_) : boards_;
}

void LiveScreen::record(const Transaction& transaction) {
    statistics_.record(transaction);
    values().record(transaction);
}

void LiveScreen::record(const TagReading& tag) {
    values().record(tag);
}

bool LiveScreen::press(std::string_view keys) {
    while (!keys.empty()) {
        // An escape sequence ends at its first letter or tilde.
        const bool is_sequence = keys.starts_with("\x1B[") || keys.starts_with("\x1BO");
        const std::size_t start = is_sequence ? 2 : 0;
        const std::size_t last =
            is_sequence ? std::min(keys.find_first_not_of("0123456789;", start), keys.size() - 1) : 0;
        const std::string key = (is_sequence ? "[" : "") + std::string(keys.substr(start, last + 1 - start));
        keys.remove_prefix(last + 1);
        if (key == "q" || key == "Q" || key == "\x03" || key == "\x04")
            return false;
        if (key == "[A" || key == "k")
            top_ -= std::min<std::size_t>(top_, 1);
        else if (key == "[B" || key == "j")
            ++top_;
        else if (key == "[5~" || key == "b")
            top_ -= std::min(top_, page_);
        else if (key == "[6~" || key == " ")
            top_ += page_;
        else if (key == "[H" || key == "[1~" || key == "g")
            top_ = 0;
        else if (key == "[F" || key == "[4~" || key == "G")
            top_ = last_line;
    }
    return true;
}

std::string LiveScreen::rates(std::optional<Instant> now) {
    const Statistics::Totals all = statistics_.totals();
    Statistics::Totals before;
    Duration span = all.span;
    if (now) {
        history_.emplace_back(*now, all);
        while (*now - history_.front().first > rate_window)
            history_.pop_front();
        before = history_.front().second;
        span = *now - history_.front().first;
    }
    const auto share = [](auto part, auto whole) {
        return whole > 0 ? std::min(100 * static_cast<double>(part) / static_cast<double>(whole), 100.0) : 0;
    };
    const std::string timed =
        span > Duration()
            ? fmt::format("{:.1f} requests/s   load {:.0f}%   ",
                          static_cast<double>(all.requests - before.requests) * 1000 / milliseconds(span),
                          share((all.used - before.used).count(), span.count()))
            : "";
    return fmt::format("{}noise {:.1f}%   {}   {}", timed,
                       share(all.noise_bytes - before.noise_bytes, all.bytes - before.bytes),
                       counted(all.requests, "request"), counted(all.orphans, "orphan"));
}

std::vector<std::string> LiveScreen::body(std::size_t width, std::size_t enough) const {
    std::vector<std::string> lines = statistics_.unit_lines(width - 1, color_);
    const auto start_part = [&lines] {
        if (!lines.empty())
            lines.emplace_back();
    };
    std::vector<std::string> causes;
    for (const Row& cause : statistics_.causes())
        add_wrapped(cause.text_of("message"), width - 1, causes);
    if (!causes.empty())
        start_part();
    for (const std::string& line : causes)
        lines.push_back(styled(clip_to_columns(line, width - 1), Style::yellow, color_));
    for (const ValueBoard* board : {&boards_.tags, &boards_.requests}) {
        if (board->size() == 0)
            continue;
        start_part();
        ValueBoard::Drawing drawing = board->draw(width, enough, color_);
        lines.push_back(std::move(drawing.heading));
        std::ranges::move(drawing.lines, std::back_inserter(lines));
    }
    if (boards_.is_full)
        lines.emplace_back(clip_to_columns(
            fmt::format("Only the first {} different requests are shown.", most_requests_shown), width - 1));
    return lines;
}

std::vector<std::string> LiveScreen::draw(ScreenSize size, std::optional<Instant> now) {
    const std::size_t width = std::max<std::size_t>(size.columns, 2);
    const auto line = [&](std::string_view text, Style style) {
        return styled(clip_to_columns(text, width - 1), style, color_);
    };
    std::vector<std::string> screen{line(printable(source_), Style::bold), line(rates(now), Style::plain),
                                    line(message_, Style::dim)};
    page_ = std::max<std::size_t>(size.rows, screen.size() + 2) - screen.size() - 1;

    const std::vector<std::string> lines = body(width, top_ + page_);
    top_ = std::min(top_, lines.size() - std::min(lines.size(), page_));
    for (std::size_t index = top_; index < top_ + page_; ++index)
        screen.push_back(index < lines.size() ? lines[index] : "");
    const bool has_more = top_ + page_ < lines.size();
    screen.push_back(
        line(fmt::format("q quits{}{}{}", top_ > 0 || has_more ? "   arrows and page keys scroll:" : "",
                         top_ > 0 ? "  more above" : "", has_more ? "  more below" : ""),
             Style::dim));
    screen.resize(std::max<std::size_t>(size.rows, 1));
    return screen;
}

} // namespace mcm
