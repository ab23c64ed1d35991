#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/text_dump.hpp"
#include "mcm-sniff/pulled_input.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {
namespace {

constexpr std::size_t sample_size = 4096;

Capture open_capture(PulledInput& input, const std::string& name) {
    const auto read = [](void* cookie, char* into, std::size_t most) {
        const Bytes bytes = static_cast<PulledInput*>(cookie)->read(most);
        std::ranges::copy(text_of(bytes), into);
        return static_cast<ssize_t>(bytes.size());
    };
    std::FILE* file = ::fopencookie(&input, "r", {.read = read});
    std::array<char, PCAP_ERRBUF_SIZE> why{};
    Capture capture(pcap_fopen_offline_with_tstamp_precision(file, PCAP_TSTAMP_PRECISION_NANO, why.data()),
                    pcap_close);
    if (capture)
        return capture;
    static_cast<void>(std::fclose(file));
    throw StartError(fmt::format("{} starts as a capture, but cannot be read as one: {}", name, why.data()));
}

/// Serial frames, one or a part of one to a packet.
class SerialPackets {
public:
    explicit SerialPackets(SourceContext& context) : context_(context) {}

    void take(Bytes bytes, WallTime time) {
        if (!bus_)
            bus_.emplace(Route{.framing = guess_framing(bytes), .quirks = context_.network.quirks}, FramerOptions{},
                         context_.network.timeout, false, context_.watcher);
        // A file that we wrote from a dump has no times, but its packets are whole frames.
        const bool timed = time != WallTime();
        now_ = timed ? std::max(now_, as_instant(time)) : now_ + 1s;
        bus_->push(bytes, 0, now_, timed ? Stamp(time) : std::nullopt);
    }

    void finish() {
        if (bus_)
            bus_->finish();
    }

private:
    SourceContext& context_;
    std::optional<BusDecoder> bus_;
    Instant now_{};
};

int sniff_capture(PulledInput& input, const std::string& name, SourceContext& context) {
    const Capture capture = open_capture(input, name);
    const auto type = static_cast<LinkType>(pcap_datalink(capture.get()));
    if (!carries_ip(type) && type != LinkType::serial && type != LinkType::exported_pdu)
        throw StartError(fmt::format(
            "{} has link type {}; capture on Ethernet, loopback or \"any\", or save serial frames as type 147",
            name, static_cast<int>(type)));

    NetworkDecoder network(context.network, context.watcher);
    SerialPackets serial(context);
    pcap_pkthdr* header = nullptr;
    const u_char* data = nullptr;
    std::size_t packets = 0;
    bool any = !carries_ip(type);
    int result = 0;
    for (; (result = pcap_next_ex(capture.get(), &header, &data)) == 1; ++packets) {
        const Bytes packet(data, header->caplen);
        if (!carries_ip(type)) {
            serial.take(type == LinkType::serial ? packet : exported_payload(packet), time_of(*header));
        } else if (network.take(type, packet, time_of(*header))) {
            any = true;
            if (context.writer != nullptr)
                context.writer->write(type, time_of(*header), packet);
        }
    }
    // The replies to the last requests are in the part that was not read.
    if (!input.is_cut_short()) {
        network.finish();
        serial.finish();
    }
    report_losses(network.losses());
    if (!any && !input.is_cut_short())
        say(fmt::format("none of the {} in {} is Modbus; if its server has an unusual port, give --port",
                        counted(packets, "packet"), name));
    if (result != PCAP_ERROR || context.runtime.has_ended())
        return success;
    const std::string_view why = pcap_geterr(capture.get());
    const bool cut_off = why.starts_with("truncated");
    say(fmt::format("warning: {} is {} after {}, which were all read ({})", name,
                    cut_off ? "cut off" : "unreadable", counted(packets, "packet"), why));
    return cut_off ? success : found_failure;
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

void report_losses(const NetworkDecoder::Losses& losses) {
    if (losses.cut_packets > 0)
        say(fmt::format("warning: the capture's snap length of {} bytes cut {} short, so those exchanges are left "
                        "out; capture again with tcpdump -s 0",
                        losses.snap_length, counted(losses.cut_packets, "packet")));
    if (losses.bytes > 0)
        say(fmt::format("warning: the capture lacks {} of its TCP streams", counted(losses.bytes, "byte")));
    if (losses.flows > 0)
        say(fmt::format("warning: dropped {} that were idle, to keep to the limit of {}",
                        counted(losses.flows, "connection"), NetworkDecoder::most_flows));
    if (losses.requests > 0)
        say(fmt::format("warning: dropped {} that awaited replies, to keep to the limit of {} a connection",
                        counted(losses.requests, "request"), Conversation::most_pending));
}

} // namespace mcm
