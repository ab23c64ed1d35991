#pragma once

#include "engine/analyzer/flow.hpp"

#include <list>

namespace mcm {

/// Finds the Modbus conversations in a stream of packets. Its memory is bounded, however long the stream.
class NetworkDecoder {
public:
    static constexpr std::size_t most_flows = 2048;

    struct Options {
        /// The servers' ports. With none: 502, and any other on which a frame is seen.
        std::vector<std::uint16_t> ports{};
        Duration timeout = 5s;
        QuirkSet quirks{};
    };

    /// What could not be followed.
    struct Losses {
        std::size_t flows = 0;
        std::size_t requests = 0;
        std::size_t bytes = 0;
        /// The packets that were captured only in part, and the most that any of them kept.
        std::size_t cut_packets = 0;
        std::size_t snap_length = 0;
    };

    NetworkDecoder(Options options, Watcher& watcher) : options_(std::move(options)), watcher_(watcher) {}

    /// False if the packet is no part of a Modbus conversation.
    bool take(LinkType type, Bytes packet, WallTime time);

    /// Gives up on overdue replies. `take` does this too, as the capture's time passes.
    void expire(WallTime now);
    void finish();

    bool is_waiting() const;
    const Losses& losses() const { return losses_; }

private:
    /// Client, server, and whether it is TCP.
    using Key = std::tuple<Peer, Peer, bool>;

    struct Entry {
        Key key;
        Flow flow;
        /// How many more of its frames have fitted its direction than the opposite one, up to a limit.
        int confidence = 0;
    };
    /// From the longest idle to the latest active.
    using Entries = std::list<Entry>;

    std::optional<Direction> direction_of_new(const Segment& segment) const;
    static bool is_reversed(Entry& entry, const Segment& segment, Direction direction);
    Entries::iterator open(const Key& key);
    void close(Entries::iterator entry, const Outcome& outcome);

    Options options_;
    Watcher& watcher_;
    Entries entries_;
    std::map<Key, Entries::iterator> index_;
    WallTime next_sweep_{};
    Losses losses_;
};

} // namespace mcm
