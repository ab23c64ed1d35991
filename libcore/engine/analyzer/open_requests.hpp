#pragma once

#include "engine/analyzer/heard_request.hpp"

#include <deque>

namespace mcm {

/// The requests that their master has given up on, and the damaged frames that may have been requests. A reply does
/// not say what it answers, so any of them could be the one. A unit is taken to answer in order, and each request
/// once at most.
class OpenRequests {
public:
    /// A `remote` one is answered only if a second thing has gone wrong. A reply too many would then show that.
    enum class Chance : std::uint8_t { none, remote, likely };

    /// The open requests that a reply could answer.
    struct Rivals {
        /// The oldest first, and each once.
        std::vector<std::string> names;
        /// The best chance of any that differs from the request that awaits the reply.
        Chance other = Chance::none;
        /// The reply came directly after what may have been a request.
        bool follows_damage = false;
        /// When the latest was sent, if they are all one intact request.
        Stamp asked{};
    };

    /// A request is likely to be answered for `timeout`.
    explicit OpenRequests(Duration timeout) : timeout_(timeout) {}

    void add(const HeardRequest& request, Chance chance);
    /// With no bytes, it stands for traffic that was missed.
    void add_damaged(ByteBuffer noise, Stamp time);
    /// An intact request has been heard. A damaged one just before it may turn out to have been the same.
    void note_request(const Frame& request);
    /// How many have been heard.
    std::uint64_t turn() const { return turn_; }

    /// Finds a reply's rivals to `own`, the awaited request that it fits, which is empty if there is none. The
    /// reply uses up the oldest, and makes the unit's others remote.
    Rivals claim(const Frame& reply, Stamp time, Bytes own, const Route& route);
    bool has_any_for(Unit unit) const;
    /// The unit is taken to have left its remote ones unanswered.
    void forget(Unit unit);

private:
    struct Entry {
        /// Absent for a damaged frame, which may be any unit's.
        std::optional<Unit> unit;
        std::uint16_t transaction = 0;
        /// The PDU, or the noise.
        ByteBuffer bytes;
        Stamp time;
        std::uint64_t turn = 0;
        /// The units that cannot answer it any longer, and those whose answer is remote.
        UnitSet closed{};
        UnitSet remote{};

        std::string name() const;
    };

    static bool concerns(const Entry& entry, const Frame& reply, const Route& route);
    Chance chance_of(const Entry& entry, const Frame& reply, Stamp time, const Route& route) const;
    void close_before(std::size_t end, const Frame& reply, const Route& route);
    void drop_old(Stamp time);

    Duration timeout_;
    std::deque<Entry> entries_;
    std::uint64_t turn_ = 0;
    /// The units that have given 32 bits for each register that was asked for.
    UnitSet enron_units_;
};

} // namespace mcm
