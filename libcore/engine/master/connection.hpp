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
        replies_ = 0;
    }
    void note_reply(Instant now) {
        prove();
        last_reply_ = now;
        if (++replies_ > 1)
            peer_ = Peer::keeps_connections;
    }
    void note_closed_by_peer() {
        if (is_open() && replies_ == 1)
            peer_ = Peer::closes_after_reply;
    }
    /// Some devices close the connection after each reply, and a request sent just before that is lost. So the
    /// second request on a connection waits for such a close: long if it is expected, and briefly if nothing is
    /// known and the request could not be repeated.
    Instant settled_at(bool is_repeatable) const {
        if (replies_ != 1 || peer_ == Peer::keeps_connections)
            return {};
        return last_reply_ + (peer_ == Peer::closes_after_reply ? 1s : is_repeatable ? 0ms : 100ms);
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

    enum class Peer : std::uint8_t { unknown, keeps_connections, closes_after_reply };

    State state_ = State::closed;
    Peer peer_ = Peer::unknown;
    std::size_t replies_ = 0;
    Instant last_reply_{};
    bool proven_ = false;
    bool must_close_ = false;
    Backoff backoff_;
    Instant reopen_at_{};
    Instant open_deadline_ = never;
};

} // namespace mcm
