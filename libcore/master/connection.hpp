#pragma once

#include "base/time.hpp"

#include <utility>

namespace mcm {

/// Whether a master's link is open, and when to try it again. It only keeps the state; Client's user does the
/// opening.
class Connection {
public:
    bool is_open() const { return state_ == State::open; }
    bool is_closed() const { return state_ == State::closed; }
    /// It is open, and has shown that it works.
    bool is_proven() const { return is_open() && proven_; }

    /// The earliest time at which a closed link may be opened.
    Instant reopen_at() const { return is_closed() ? reopen_at_ : Instant{}; }
    Instant open_deadline() const { return state_ == State::opening ? open_deadline_ : never; }

    void opening(Instant deadline) {
        state_ = State::opening;
        open_deadline_ = deadline;
    }
    void opened() {
        state_ = State::open;
        proven_ = false;
    }
    void prove() {
        proven_ = true;
        backoff_.reset();
    }
    /// A link that had been working is opened again at once; any other after a growing pause.
    void close(Instant now) {
        reopen_at_ = is_proven() ? now : now + backoff_.next();
        state_ = State::closed;
        must_close_ = true;
    }
    /// True once after each close.
    bool take_close_request() { return std::exchange(must_close_, false); }

private:
    enum class State : std::uint8_t { closed, opening, open };

    State state_ = State::closed;
    bool proven_ = false;
    bool must_close_ = false;
    Backoff backoff_;
    Instant reopen_at_{};
    Instant open_deadline_ = never;
};

} // namespace mcm
