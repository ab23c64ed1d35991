#include "engine/slave/echo_detector.hpp"

#include "protocol/modbus/framing.hpp"

#include <algorithm>

namespace mcm {

void EchoDetector::note_sent(Bytes reply, bool repeats_request, Instant now, Instant deadline) {
    if (finding_ != Finding::none_yet || deadline_ != never)
        return;
    heard_.clear();
    raw_.clear();
    expected_.assign(reply.begin(), reply.end());
    repeats_request_ = repeats_request;
    sent_at_ = now;
    deadline_ = deadline;
}

Bytes EchoDetector::filter(Bytes received, Instant now) {
    if (deadline_ == never)
        return received;
    append(raw_, received);
    // An unbiased bus adds idle bytes before and after a frame.
    for (const std::uint8_t byte : received) {
        const bool between_frames =
            heard_.empty() || (heard_.size() + (probing_ ? 1 : 0) == expected_.size() &&
                               std::ranges::equal(heard_, Bytes(expected_).first(heard_.size())));
        if (!between_frames || !is_idle(byte) || byte == expected_.front())
            heard_.push_back(byte);
    }
    const auto matched = static_cast<std::size_t>(std::ranges::mismatch(heard_, expected_).in1 - heard_.begin());
    if (matched < std::min(heard_.size(), expected_.size()))
        return conclude(Finding::does_not_echo, 0);
    if (matched < expected_.size())
        return {};
    if (probing_ || !repeats_request_)
        return conclude(Finding::echoes, matched);
    probing_ = probe_due_ = true;
    expected_.push_back(expected_.front());
    deadline_ = now + (now - sent_at_) + 30ms;
    return {};
}

Bytes EchoDetector::expire(Instant now) {
    return now >= deadline_ ? conclude(Finding::does_not_echo, 0) : Bytes();
}

Bytes EchoDetector::take_probe() {
    return std::exchange(probe_due_, false) ? Bytes(expected_).first(1) : Bytes();
}

Bytes EchoDetector::conclude(Finding finding, std::size_t consumed) {
    if (finding == Finding::echoes || probing_ || --misses_left_ == 0)
        finding_ = finding;
    deadline_ = never;
    // What looked like an idle byte may be the unit of a broadcast.
    return finding == Finding::echoes ? Bytes(heard_).subspan(consumed) : Bytes(raw_);
}

} // namespace mcm
