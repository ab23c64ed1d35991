#include "protocol/modbus_plus/ring.hpp"

#include <algorithm>

namespace mcm::plus {
namespace {

/// Each node holds the token for its share of this time, so that an idle segment uses little CPU.
constexpr Duration paced_rotation = 20ms;
constexpr Duration handover_time = 100ms;
/// How long a node waits for the token before making a new one. Higher addresses wait a little longer, so that the
/// lowest node acts first.
constexpr Duration token_timeout = 200ms;

} // namespace

void Ring::start(Instant now) {
    state_ = PeerState::monitoring;
    send_hellos();
    wait(now);
}

void Ring::stop(PeerState state, Instant now) {
    if (phase_ == Phase::holding)
        pass(now);
    phase_ = Phase::stopped;
    state_ = state;
    deadline_ = never;
    members_.clear();
}

void Ring::send_hellos() {
    for (int node = 1; node <= last_watcher; ++node)
        set_present(node, node != node_ && hooks_.send(node, {Packet::Kind::hello, node_, node}));
}

void Ring::wait(Instant now) {
    phase_ = Phase::waiting;
    deadline_ = now + token_timeout + 2ms * node_;
}

/// The address is part of the generation, so that no two nodes make the same number.
void Ring::next_generation() {
    generation_ = (generation_ / last_node + 1) * last_node + static_cast<std::uint32_t>(node_ - 1);
}

void Ring::take(const Packet& packet, Instant now) {
    if (phase_ == Phase::stopped || packet.from == node_)
        return;
    set_present(packet.from);
    if (packet.kind == Packet::Kind::hello && state_ == PeerState::sole && packet.from <= last_node) {
        next_generation();
        pass(now);
    } else if (packet.kind == Packet::Kind::token_taken && phase_ == Phase::handing_over &&
               packet.from == successor_) {
        wait(now);
    } else if (packet.kind == Packet::Kind::token) {
        hooks_.send(packet.from, {Packet::Kind::token_taken, node_, packet.from});
        if (packet.id >= generation_ || state_ != PeerState::normal)
            hold(packet, now);
    }
}

void Ring::hold(const Packet& token, Instant now) {
    const std::vector<Member> before = std::exchange(members_, decode_members(token.data));
    generation_ = std::max(generation_, token.id);
    rotation_ = state_ == PeerState::normal ? now - last_held_ : Duration{};
    last_held_ = now;
    ++passes_;
    state_ = PeerState::normal;
    phase_ = Phase::holding;
    deadline_ = now + std::max<Duration>(paced_rotation / std::max<std::ptrdiff_t>(std::ssize(members_), 2), 1ms);
    for (const Member& member : members_) {
        const auto old = std::ranges::find(before, member.node, &Member::node);
        if (member.node == node_ || (old != before.end() && old->turn == member.turn))
            continue;
        set_present(member.node);
        hooks_.on_global(member);
    }
}

void Ring::step(Instant now) {
    if (now < deadline_)
        return;
    if (phase_ == Phase::handing_over) {
        forget(successor_);
        next_generation();
    } else if (phase_ == Phase::waiting) {
        if (state_ == PeerState::normal)
            state_ = PeerState::no_token;
        // Our copy of the other nodes' global data is stale, so leave it out of the new token.
        members_.clear();
        send_hellos();
        next_generation();
    }
    pass(now);
}

void Ring::pass(Instant now) {
    auto own = std::ranges::find(members_, node_, &Member::node);
    if (own == members_.end())
        own = members_.insert(members_.end(), {node_});
    ++own->turn;
    own->global = global_;

    for (successor_ = node_ % last_node + 1; successor_ != node_; successor_ = successor_ % last_node + 1) {
        if (!is_present(successor_))
            continue;
        const Packet token{.kind = Packet::Kind::token,
                           .from = node_,
                           .to = successor_,
                           .id = generation_,
                           .data = encode(members_)};
        if (!hooks_.send(successor_, token)) {
            forget(successor_);
            continue;
        }
        phase_ = Phase::handing_over;
        deadline_ = now + handover_time;
        if (state_ == PeerState::sole)
            state_ = PeerState::monitoring;
        copy(token);
        return hooks_.on_passed();
    }
    phase_ = Phase::waiting;
    state_ = PeerState::sole;
    deadline_ = never;
}

void Ring::copy(const Packet& packet) {
    for (int watcher = last_node + 1; watcher <= last_watcher; ++watcher)
        set_present(watcher, is_present(watcher) && hooks_.send(watcher, packet));
}

void Ring::forget(int node) {
    set_present(node, false);
    std::erase_if(members_, [node](const Member& member) { return member.node == node; });
}

} // namespace mcm::plus
