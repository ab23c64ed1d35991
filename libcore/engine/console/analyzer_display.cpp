#include "engine/console/analyzer_display.hpp"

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

void RtsOrder::take(Traffic traffic, Bytes bytes, bool awaits_cts, const Tap& show) {
    if (traffic == Traffic::rts_on && raised_)
        return;
    // A driver that works RTS by itself does not say when it drops it.
    if (traffic != Traffic::cts && std::exchange(raised_, false))
        show(Traffic::rts_off, {});
    if (traffic == Traffic::sent || traffic == Traffic::rts_on) {
        raised_ = true;
        show(Traffic::rts_on, {});
    }
    if (traffic == Traffic::sent && awaits_cts)
        held_.assign(bytes.begin(), bytes.end());
    else if (traffic != Traffic::rts_on && traffic != Traffic::rts_off)
        show(traffic, bytes);
    if (traffic == Traffic::cts)
        show(Traffic::sent, std::exchange(held_, {}));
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
