#include "engine/analyzer/reassembler.hpp"

namespace mcm {

bool Reassembler::open(std::uint32_t sequence) {
    if (started_)
        return initial_ == sequence;
    started_ = true;
    initial_ = sequence;
    next_ = sequence;
    return true;
}

void Reassembler::add(std::uint32_t sequence, Bytes payload, std::size_t missing, const Sink& sink) {
    // A segment this far back is no retransmission: the sequence numbers have restarted, as they do in merged
    // captures.
    constexpr std::int64_t far_behind = 1 << 16;
    if (!std::exchange(started_, true))
        next_ = sequence;
    if (position(sequence) < next_ - far_behind) {
        flush(sink);
        next_ = sequence;
    }
    const std::int64_t at = position(sequence);
    if (at > next_) {
        // Count some overhead for each segment, so that the limit also bounds many tiny ones.
        held_bytes_ += payload.size() + 128;
        ByteBuffer& slot = held_[at];
        if (payload.size() > slot.size())
            slot.assign(payload.begin(), payload.end());
        if (held_bytes_ > most_held)
            flush(sink);
        return;
    }
    deliver(at, payload, sink);
    if (const std::int64_t end = at + std::ssize(payload) + static_cast<std::int64_t>(missing); end > next_)
        deliver(end, {}, sink);
    for (; !held_.empty() && held_.begin()->first <= next_; held_.erase(held_.begin()))
        deliver(held_.begin()->first, held_.begin()->second, sink);
    if (held_.empty())
        held_bytes_ = 0;
}

void Reassembler::flush(const Sink& sink) {
    for (const auto& [at, payload] : std::exchange(held_, {}))
        deliver(at, payload, sink);
    held_bytes_ = 0;
}

void Reassembler::deliver(std::int64_t at, Bytes payload, const Sink& sink) {
    const std::int64_t end = at + std::ssize(payload);
    if (end <= next_)
        return;
    const std::int64_t ahead = at - std::exchange(next_, end);
    sink(static_cast<std::size_t>(std::max<std::int64_t>(ahead, 0)),
         payload.subspan(static_cast<std::size_t>(std::max<std::int64_t>(-ahead, 0))));
}

} // namespace mcm
