#pragma once

#include "base/bytes.hpp"

#include <algorithm>

namespace mcm {

/// Removes our own transmission from what a two-wire adapter hands back.
class EchoFilter {
public:
    void expect(Bytes sent) { append(expected_, sent); }

    /// Gives up on the echo, and returns what was held in the hope of it.
    Bytes abandon() {
        expected_.clear();
        return heard_.take(heard_.size());
    }

    bool waiting() const { return !expected_.empty(); }

    /// The bytes that follow the echo; none until it has come. Whatever precedes it is not ours to read.
    Bytes filter(Bytes received) {
        if (!waiting())
            return received;
        heard_.push(received);
        const Bytes heard = heard_.view();
        const auto echo = std::ranges::search(heard, expected_);
        if (echo.empty()) {
            constexpr std::size_t slack = 1024;
            if (heard.size() > expected_.size() + slack)
                heard_.take(heard.size() - expected_.size());
            return {};
        }
        heard_.take(static_cast<std::size_t>(echo.end() - heard.begin()));
        return abandon();
    }

private:
    ByteBuffer expected_;
    ByteQueue heard_;
};

} // namespace mcm
