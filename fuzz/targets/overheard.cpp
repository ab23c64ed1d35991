// What the sniffer reads: packets, logs and dumps; and the menu's keys.

#include "engine/overheard/overheard.hpp"
#include "config/lint/document.hpp"
#include "config/model/toml_writer.hpp"
#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/network_decoder.hpp"
#include "engine/analyzer/pcapng.hpp"
#include "engine/analyzer/statistics.hpp"
#include "engine/analyzer/text_dump.hpp"
#include "engine/console/menu.hpp"
#include "target.hpp"

namespace mcm::fuzz {
namespace {

/// The input is a series of a length and a packet. Whatever is inferred from them passes the linter.
void packets_target(Bytes input) {
    Overheard overheard;
    NetworkDecoder network({}, overheard);
    constexpr std::array types{LinkType::raw, LinkType::ethernet, LinkType::linux_cooked_2};
    for (WallTime time; !input.empty(); time += 300ms) {
        const Bytes packet = input.subspan(1, std::min<std::size_t>(input[0], input.size() - 1));
        for (const LinkType type : types)
            network.take(type, packet, time);
        expect(parse_exported(packet).segment.payload.size() <= packet.size());
        input = input.subspan(1 + packet.size());
    }
    network.finish();
    expect(!load_document(write_toml(overheard.config())).findings.has_errors());
}

void pcapng_target(Bytes input) {
    Bytes rest = input;
    PcapngReader reader([&rest](std::size_t wanted) {
        const Bytes given = rest.first(std::min(wanted, rest.size()));
        rest = rest.subspan(given.size());
        return given;
    });
    for (auto packet = reader.next(); packet && *packet; packet = reader.next())
        expect((*packet)->bytes.size() < input.size());
}

void dump_target(Bytes input) {
    const DumpKind kind = detect_dump(input);
    Statistics statistics;
    BusDecoder bus(route_of_dump(input, kind), {}, 1s, kind == DumpKind::analyzer_log, statistics);
    TextDump text(kind, [&bus](Traffic traffic, Bytes bytes, const std::optional<LogStamp>& stamp) {
        bus.push(bytes, traffic == Traffic::sent ? 1 : 0, {}, stamp ? Stamp(stamp->time) : std::nullopt);
    });
    if (kind == DumpKind::raw)
        bus.push(input, 0, {}, {});
    else
        text.push(input);
    text.finish();
    bus.finish();
    expect(!statistics.text(false).empty());
}

void menu_target(Bytes input) {
    Overheard overheard;
    overheard.record(Transaction{.function = Function::read_coils, .address = Address{Table::coil, 0}, .count = 1});
    Menu menu(overheard);
    expect(menu.press(input.first(std::min<std::size_t>(input.size(), 64))).text.find('\x1B') == std::string::npos);
}

[[maybe_unused]] const bool overheard_targets = add_target("packets", packets_target) &&
                                                add_target("pcapng", pcapng_target) &&
                                                add_target("dump", dump_target) && add_target("menu", menu_target);

} // namespace
} // namespace mcm::fuzz
