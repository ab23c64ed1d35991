#include "base/text.hpp"
#include "engine/analyzer/segment_decoder.hpp"
#include "io/links/segment_socket.hpp"
#include "io/process/log.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {

int sniff_segment(const Endpoint& link, SourceContext& context) {
    const auto wall_clock = std::chrono::system_clock::now;
    Loop& loop = context.runtime.loop();
    if (!SegmentSocket::prepare(link.path, false))
        say(fmt::format("there is no segment at {} yet; waiting for its first node", quote(link.path)));
    const std::string segment = require(SegmentSocket::prepare(link.path, true));
    SegmentDecoder decoder(link, segment, context.network.timeout, context.watcher);
    SegmentSocket socket(loop, segment, [&](Bytes packet) { decoder.take(packet, wall_clock()); });

    int address = plus::last_node + 1;
    while (!require(socket.claim(address)))
        if (++address > plus::last_watcher)
            throw StartError(
                fmt::format("the segment has its limit of {} watchers", plus::last_watcher - plus::last_node));

    // Nodes copy their traffic only to the watchers that they know of.
    std::optional<Timer> ticker;
    ticker.emplace(loop, [&] {
        for (int node = 1; node <= plus::last_node; ++node)
            socket.send({}, node, plus::encode(plus::Packet{plus::Packet::Kind::hello, address, node}));
        decoder.expire(wall_clock());
        ticker->set(loop.now() + 500ms);
    });
    ticker->soon();
    context.runtime.run();
    decoder.finish();
    return success;
}

} // namespace mcm
