#pragma once

#include "base/time.hpp"

#include <queue>
#include <vector>

namespace mcm {

/// Says which job of a list runs next: of those that are due, the next in list order after the last that ran, as a
/// module scanning its list would find it. Each step costs log n, since no list is walked.
class Schedule {
public:
    /// A job must not be added again before it has been taken.
    void add(std::size_t job, Instant due) {
        due_.resize(std::max(due_.size(), job + 1), never);
        due_[job] = due;
        waiting_.emplace(due, job);
    }

    /// Makes a job due now, if it is waiting for a later time.
    void hasten(std::size_t job, Instant now) {
        if (job < due_.size() && due_[job] != never && due_[job] > now)
            add(job, now);
    }

    std::optional<std::size_t> take(Instant now) {
        for (; !waiting_.empty(); waiting_.pop()) {
            const auto [due, job] = waiting_.top();
            if (due_[job] != due)
                continue; // it was hastened
            if (due > now)
                break;
            due_[job] = never;
            (job >= cursor_ ? this_pass_ : next_pass_).push(job);
        }
        if (this_pass_.empty()) {
            std::swap(this_pass_, next_pass_);
            cursor_ = 0;
        }
        if (this_pass_.empty())
            return std::nullopt;
        const std::size_t job = this_pass_.top();
        this_pass_.pop();
        cursor_ = job + 1;
        return job;
    }

    Instant wake() const {
        if (!this_pass_.empty() || !next_pass_.empty())
            return {};
        return waiting_.empty() ? never : waiting_.top().first;
    }

    bool empty() const { return wake() == never; }

private:
    template <typename T>
    using MinHeap = std::priority_queue<T, std::vector<T>, std::greater<>>;

    MinHeap<std::pair<Instant, std::size_t>> waiting_;
    /// By job; never for one that is not waiting.
    std::vector<Instant> due_;
    MinHeap<std::size_t> this_pass_;
    MinHeap<std::size_t> next_pass_;
    std::size_t cursor_ = 0;
};

/// The first point after `now` on the grid that starts at `due`. Intervals do not drift, and polls that were
/// missed are not made up for in a burst.
constexpr Instant next_due(Instant due, Duration interval, Instant now) {
    if (interval == Duration::zero())
        return now;
    return due + interval * (std::max(now - due, Duration::zero()) / interval + 1);
}

} // namespace mcm
