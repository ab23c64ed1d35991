#pragma once

#include "engine/master/unanswered_requests.hpp"

namespace mcm {

/// Whether a line hands back what is sent, though its file does not say so.
enum class Echo : std::uint8_t { unknown, absent, present };

/// What has been learnt of an RTU or ASCII line. It stays true when the link is opened anew.
struct LineHistory {
    UnansweredRequests unanswered;
    Echo echo = Echo::unknown;

    bool is_worth_keeping() const { return !unanswered.empty() || echo == Echo::present; }

    void inherit(const LineHistory& old) {
        unanswered.inherit(old.unanswered);
        echo = old.echo;
    }
};

} // namespace mcm
