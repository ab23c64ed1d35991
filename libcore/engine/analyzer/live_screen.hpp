#pragma once

#include "base/text.hpp"
#include "data/records/value_board.hpp"
#include "engine/analyzer/change_filter.hpp"
#include "engine/analyzer/statistics.hpp"

#include <deque>

namespace mcm {

/// One screen of what is overheard: the bus, its units, the likely causes of trouble and the latest values.
class LiveScreen final : public Watcher {
public:
    /// With `only_changes`, a value is shown only once it has changed.
    LiveScreen(std::string source, bool only_changes, bool color);

    Statistics& statistics() { return statistics_; }

    void saw(const WireEvent& event) override { statistics_.saw(event); }
    void record(const Transaction& transaction) override;
    void record(const TagReading& tag) override;
    void record(const Row& row) override { statistics_.record(row); }

    /// Scrolls. False for a key that asks to leave.
    bool press(std::string_view keys);
    void set_message(std::string_view message) { message_ = printable(message); }

    /// Exactly as many lines as the screen has. Rates are those of the last few seconds before `now`, and without
    /// it, of the whole source.
    std::vector<std::string> draw(ScreenSize size, std::optional<Instant> now);

private:
    /// Named values, and below them the requests.
    class Boards final : public SilentRecorder {
    public:
        void record(const Transaction& transaction) override;
        void record(const TagReading& tag) override { tags.record(tag); }
        using SilentRecorder::record;

        ValueBoard tags;
        ValueBoard requests;
        bool is_full = false;
    };

    Recorder& values();
    std::string rates(std::optional<Instant> now);
    std::vector<std::string> body(std::size_t width, std::size_t enough) const;

    std::string source_;
    bool color_;
    Statistics statistics_;
    Boards boards_;
    std::optional<ChangeFilter> changes_;
    std::deque<std::pair<Instant, Statistics::Totals>> history_;
    std::string message_;
    /// The first line of the body that is shown, and how many fit.
    std::size_t top_ = 0;
    std::size_t page_ = 1;
};

} // namespace mcm
