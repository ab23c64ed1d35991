#pragma once

#include "base/bytes.hpp"

#include <array>
#include <optional>

// What the nodes of a simulated Modbus Plus segment send each other. The format is our own.

namespace mcm::plus {

inline constexpr int last_node = 64;
/// Watchers have the addresses above the nodes'. They get copies, and never the token.
inline constexpr int last_watcher = 68;
inline constexpr int every_node = 255;
inline constexpr std::size_t path_count = 8;
inline constexpr std::size_t most_global_words = 32;

struct Packet {
    enum class Kind : std::uint8_t { hello, token, token_taken, request, reply };

    Kind kind = Kind::hello;
    int from = 0;
    int to = 0;
    /// The slave path that a request is for.
    int path = 0;
    /// A token's generation, or the number that pairs a reply with its request.
    std::uint32_t id = 0;
    /// The sender's segment, if that is not the receiver's.
    std::string origin{};
    /// A PDU, or a token's stations.
    ByteBuffer data{};
    /// The bridges that a request crossed, for watchers; 0 where there are fewer. Its reply has the same.
    std::array<std::uint8_t, 4> bridges{};
};

ByteBuffer encode(const Packet& packet);
std::optional<Packet> decode(Bytes bytes);

/// A node's entry in the token.
struct Member {
    int node = 0;
    /// Changes each time the node has held the token.
    std::uint8_t turn = 0;
    WordBuffer global{};
};

ByteBuffer encode(std::span<const Member> members);
/// As many as are whole and valid.
std::vector<Member> decode_members(Bytes bytes);

} // namespace mcm::plus
