#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/text_dump.hpp"
#include "mcm-sniff/pulled_input.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {
namespace {

constexpr std::size_t sample_size = 4096;

/// Names the archives that are not unpacked here, which would otherwise be taken for a line's raw bytes.
void refuse_archive(std::string_view start, const std::string& name) {
    using namespace std::string_view_literals;
    struct Archive {
        std::string_view magic;
        std::string_view kind;
        std::string_view unpacker;
    };
    for (const Archive& archive : {Archive{"\xFD\x37zXZ\0"sv, "xz", "xzcat"},
                                   {"\x28\xB5\x2F\xFD", "zstd", "zstdcat"},
                                   {"BZh", "bzip2", "bzcat"},
                                   {"\x04\x22\x4D\x18", "lz4", "lz4cat"},
                                   {"PK\x03\x04", "zip", "unzip -p"},
                                   {"7z\xBC\xAF\x27\x1C", "7-Zip", "7z e -so"}})
        if (start.starts_with(archive.magic))
            throw StartError(
                fmt::format("{} is packed by {}; use {} FILE | mcm-sniff -", name, archive.kind, archive.unpacker));
}

/// Frames are found by their lengths and checks alone, since a log's times say nothing of silences on the line.
int sniff_dump(PulledInput& input, DumpKind kind, const std::string& name, SourceContext& context) {
    Route route = route_of_dump(input.peek(sample_size), kind);
    route.quirks = context.network.quirks;
    const bool log = kind == DumpKind::analyzer_log;
    BusDecoder bus(std::move(route), {}, context.network.timeout, log, context.watcher);
    std::size_t total = 0;
    const TextDump::Sink take = [&](Traffic traffic, Bytes bytes, const std::optional<LogStamp>& stamp) {
        total += bytes.size();
        if (log && context.on_log_traffic)
            return context.on_log_traffic(traffic, bytes);
        if (!bytes.empty())
            bus.push(bytes, traffic == Traffic::sent ? 1 : 0, {}, stamp ? Stamp(stamp->time) : std::nullopt);
    };
    TextDump text(kind, take);
    for (Bytes bytes = input.read(sample_size); !bytes.empty(); bytes = input.read(sample_size)) {
        if (kind == DumpKind::raw)
            take(Traffic::received, bytes, {});
        else
            text.push(bytes);
    }
    if (!input.is_cut_short()) {
        text.finish();
        bus.finish();
    }
    if (total == 0 && !context.runtime.has_ended())
        throw StartError(fmt::format("{} is no capture, log or dump: there are no bytes in it to decode", name));
    return success;
}

} // namespace

int sniff_file(const std::string& path, SourceContext& context) {
    const std::string name = display_name(path);
    PulledInput input(context.runtime, path, context.shows_progress);
    if (text_of(input.peek(sample_size)).starts_with("\x1F\x8B\x08"))
        input.unpack_gzip();
    refuse_archive(text_of(input.peek(sample_size)), name);
    const DumpKind kind = detect_dump(input.peek(sample_size));
    const int status =
        kind == DumpKind::capture ? sniff_capture(input, name, context) : sniff_dump(input, kind, name, context);
    const bool is_cut_short = input.is_cut_short() && !context.runtime.has_lost_reader();
    if (is_cut_short)
        say(fmt::format("stopped before the end of {}", name));
    if (input.is_damaged())
        say(fmt::format("warning: the gzip data of {} is damaged or cut off", name));
    if (input.error() != 0)
        say(fmt::format("cannot read all of {}: {}", name, error_text(input.error())));
    return is_cut_short || input.error() != 0 || input.is_damaged() ? found_failure : status;
}

} // namespace mcm
