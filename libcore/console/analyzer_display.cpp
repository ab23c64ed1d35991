#include "console/analyzer_display.hpp"

namespace mcm {

std::string AnalyzerDisplay::show(Traffic traffic, Bytes bytes, std::optional<Instant> time) {
    constexpr std::int64_t most_ticks = 200; // an idle night must not fill the screen
    std::string text;
    if (time && last_time_ && tick > Duration::zero())
        for (auto ticks = std::min((*time - *last_time_) / tick, most_ticks); ticks > 0; --ticks)
            put(text, "_TT_");
    last_time_ = time;

    const Traffic before = std::exchange(last_traffic_, traffic);
    if (traffic == Traffic::rts_on || (traffic == Traffic::sent && before != Traffic::rts_on &&
                                       before != Traffic::cts && before != Traffic::sent))
        text += end_line();
    if (traffic == Traffic::rts_on)
        put(text, "<R+>");
    if (traffic == Traffic::rts_off)
        put(text, "<R->");
    if (traffic == Traffic::cts)
        put(text, "<CS>");
    const bool sent = traffic == Traffic::sent;
    for (const std::uint8_t byte : bytes) {
        const std::string shown = ascii && byte >= ' ' && byte <= '~' ? std::string(1, static_cast<char>(byte))
                                                                      : fmt::format("{:02X}", byte);
        put(text, (sent ? '<' : '[') + shown + (sent ? '>' : ']'));
    }
    return text;
}

std::string AnalyzerDisplay::end_line() {
    return std::exchange(column_, 0) > 0 ? "\n" : "";
}

void AnalyzerDisplay::put(std::string& text, std::string_view token) {
    if (column_ + token.size() > 80)
        text += end_line();
    text += token;
    column_ += token.size();
}

} // namespace mcm
