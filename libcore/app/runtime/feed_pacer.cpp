#include "app/runtime/feed_pacer.hpp"

namespace mcm {

Result<> FeedPacer::add(JsonRecord& record, std::size_t line, Instant now) {
    record.refuse_nulls({"at"});
    Instant due = std::max(now, latest_due_);
    if (record.has("at")) {
        const Result<Duration> at = parse_duration(record.text("at"));
        if (!at)
            return fail(R"("at" must be a time from the start, such as "4s" or "250ms")");
        if (*at < latest_at_)
            return fail(R"("at" is {}, and an earlier line has {}; put the lines in the order of their times)",
                        format_duration(*at), format_duration(latest_at_));
        latest_at_ = *at;
        due = std::max(due, start_ + *at);
    } else if (record.has("time")) {
        const std::optional<WallTime> time = parse_time(record.text("time"));
        if (!time)
            return fail(R"(with --pace, "time" must be like "2026-01-05T10:00:00Z"; correct it, or leave it out)");
        anchor_ = anchor_.value_or(Anchor{*time, due});
        due = std::max(due, anchor_->played + (*time - anchor_->recorded));
    }
    if (const auto& problem = record.problem())
        return *problem;
    // It is played as if it were new, so it must not count as old.
    record.erase("time");
    latest_due_ = due;
    waiting_.push_back({record, line, due});
    return {};
}

void FeedPacer::restart() {
    anchor_.reset();
    latest_at_ = {};
}

FeedPacer::Waiting FeedPacer::take() {
    Waiting first = std::move(waiting_.front());
    waiting_.pop_front();
    return first;
}

} // namespace mcm
