#pragma once

#include "base/result.hpp"
#include "base/time.hpp"
#include "engine/analyzer/packet.hpp"

#include <functional>

namespace mcm {

struct CapturedPacket {
    LinkType type;
    WallTime time;
    /// Lasts until the next is read.
    Bytes bytes;
};

/// Reads pcapng. libpcap refuses a file whose interfaces differ in link type or snap length, and dumpcap and
/// mergecap write those.
class PcapngReader {
public:
    static constexpr std::string_view magic = "\n\r\r\n";

    /// `read` gives up to so many bytes, and none at the end.
    explicit PcapngReader(std::function<Bytes(std::size_t)> read) : read_(std::move(read)) {}

    /// Empty at the end. As with libpcap, the error for a file that is cut off starts with "truncated".
    Result<std::optional<CapturedPacket>> next();

private:
    struct Interface {
        LinkType type{};
        long double ticks_a_second = 1e6;
        std::int64_t offset_seconds = 0;
    };

    bool fill_to(std::size_t size);
    Result<> read_block();
    std::uint64_t number_at(std::size_t at, std::size_t size) const;
    void add_interface();
    Result<std::optional<CapturedPacket>> packet_in_block(std::uint64_t kind) const;

    std::function<Bytes(std::size_t)> read_;
    ByteBuffer block_;
    bool is_big_endian_ = false;
    std::vector<Interface> interfaces_;
};

} // namespace mcm
