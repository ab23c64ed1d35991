#pragma once

#include "base/time.hpp"
#include "protocol/modbus_plus/packet.hpp"

#include <bitset>
#include <functional>

namespace mcm::plus {

/// The MVI56-MBP's codes for a node's place on its segment.
enum class PeerState : std::uint8_t { monitoring = 0, normal = 32, no_token = 64, sole = 96, duplicate = 128 };

/// One node's part in passing the token, which goes round in address order and carries everyone's global data.
///
/// A successor that is gone or does not take the token is skipped. A token that is lost is made anew. Each of the
/// two starts a higher generation, and a node drops a token older than one it has seen, so only one survives.
class Ring {
public:
    struct Hooks {
        /// False if nobody has that address.
        std::function<bool(int to, const Packet&)> send;
        std::function<void(const Member&)> on_global;
        /// The token has gone on, with our global data.
        std::function<void()> on_passed;
    };

    Ring(int node, Hooks hooks) : node_(node), hooks_(std::move(hooks)) {}

    void start(Instant now);
    /// Hands the token on if we have it, and takes no further part.
    void stop(PeerState state, Instant now);
    void take(const Packet& packet, Instant now);
    void step(Instant now);
    Instant wake() const { return deadline_; }

    void set_global(Words words) { global_.assign(words.begin(), words.end()); }
    /// Sends a packet to each watcher.
    void copy(const Packet& packet);

    bool is_running() const { return phase_ != Phase::stopped; }
    PeerState state() const { return state_; }
    std::uint64_t passes() const { return passes_; }
    Duration rotation() const { return rotation_; }

private:
    enum class Phase : std::uint8_t { stopped, waiting, holding, handing_over };

    void send_hellos();
    void wait(Instant now);
    void next_generation();
    void hold(const Packet& token, Instant now);
    void pass(Instant now);
    void forget(int node);
    bool is_present(int node) const { return present_[static_cast<std::size_t>(node)]; }
    void set_present(int node, bool present = true) { present_[static_cast<std::size_t>(node)] = present; }

    int node_;
    Hooks hooks_;
    Phase phase_ = Phase::stopped;
    PeerState state_ = PeerState::monitoring;
    Instant deadline_ = never;
    std::bitset<last_watcher + 1> present_;
    std::uint32_t generation_ = 0;
    std::vector<Member> members_;
    int successor_ = 0;
    WordBuffer global_;
    std::uint64_t passes_ = 0;
    Instant last_held_{};
    Duration rotation_{};
};

} // namespace mcm::plus
