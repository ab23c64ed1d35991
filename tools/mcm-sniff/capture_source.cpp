#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/pcapng.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {
namespace {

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

constexpr std::string_view link_type_advice =
    "capture on Ethernet, loopback or \"any\", or save serial frames as type 147";

using NextPacket = std::function<Result<std::optional<CapturedPacket>>()>;

NextPacket packets_of(PulledInput& input, const std::string& name) {
    if (text_of(input.peek(PcapngReader::magic.size())) == PcapngReader::magic)
        return [reader = PcapngReader([&input](std::size_t most) { return input.read(most); })]() mutable {
            return reader.next();
        };
    const std::shared_ptr<pcap_t> capture = open_capture(input, name);
    const auto type = static_cast<LinkType>(pcap_datalink(capture.get()));
    if (!carries_ip(type) && type != LinkType::serial && type != LinkType::exported_pdu)
        throw StartError(fmt::format("{} has link type {}; {}", name, static_cast<int>(type), link_type_advice));
    return [capture, type]() -> Result<std::optional<CapturedPacket>> {
        pcap_pkthdr* header = nullptr;
        const u_char* data = nullptr;
        const int result = pcap_next_ex(capture.get(), &header, &data);
        if (result == PCAP_ERROR)
            return Error{pcap_geterr(capture.get())};
        return result == 1 ? std::optional(CapturedPacket{type, time_of(*header), {data, header->caplen}})
                           : std::nullopt;
    };
}

/// Hands each packet to the decoder of its kind.
class PacketSorter {
public:
    explicit PacketSorter(SourceContext& context)
        : context_(context), network_(context.network, context.watcher), serial_(context) {}

    void take(const CapturedPacket& packet) {
        ++packets_;
        const ExportedPdu pdu =
            packet.type == LinkType::exported_pdu ? parse_exported(packet.bytes) : ExportedPdu();
        if (packet.type == LinkType::serial || pdu.dissector == "mbrtu") {
            serial_.take(packet.type == LinkType::serial ? packet.bytes : pdu.segment.payload, packet.time);
            has_modbus_ = true;
        } else if (carries_ip(packet.type) || pdu.dissector == "mbtcp" || pdu.dissector == "mbudp") {
            take_from_network(packet);
        } else if (unreadable_++ == 0) {
            unreadable_kind_ = packet.type == LinkType::exported_pdu
                                   ? "exported PDUs of " + quote(pdu.dissector)
                                   : fmt::format("link type {}", static_cast<int>(packet.type));
        }
    }

    /// Says what was left out. Throws StartError if that is all.
    void finish(const std::string& name, bool is_cut_short, bool was_readable) {
        // The replies to the last requests are in the part that was not read.
        if (!is_cut_short) {
            network_.finish();
            serial_.finish();
        }
        report_losses(network_.losses());
        if (unreadable_ > 0 && unreadable_ == packets_)
            throw StartError(fmt::format("{} has {}; {}", name, unreadable_kind_, link_type_advice));
        if (unreadable_ > 0)
            say(fmt::format("warning: passed over {} of {}, such as {}", counted(unreadable_, "packet"), name,
                            unreadable_kind_));
        if (!has_modbus_ && packets_ > 0 && !is_cut_short && was_readable)
            say(fmt::format("none of the {} in {} is Modbus; if its server has an unusual port, give --port",
                            counted(packets_, "packet"), name));
    }

    std::size_t packets() const { return packets_; }

private:
    void take_from_network(const CapturedPacket& packet) {
        if (!network_.take(packet.type, packet.bytes, packet.time))
            return;
        has_modbus_ = true;
        if (context_.writer != nullptr)
            context_.writer->write(packet.type, packet.time, packet.bytes);
    }

    SourceContext& context_;
    NetworkDecoder network_;
    SerialPackets serial_;
    std::size_t packets_ = 0;
    bool has_modbus_ = false;
    /// The packets of a kind that is not decoded, and the first such kind.
    std::size_t unreadable_ = 0;
    std::string unreadable_kind_;
};

} // namespace

int sniff_capture(PulledInput& input, const std::string& name, SourceContext& context) {
    const NextPacket next = packets_of(input, name);
    PacketSorter sorter(context);
    Result<std::optional<CapturedPacket>> packet = next();
    for (; packet && *packet; packet = next())
        sorter.take(**packet);
    sorter.finish(name, input.is_cut_short(), static_cast<bool>(packet));
    if (packet || context.runtime.has_ended())
        return success;
    const std::string& why = packet.error().message;
    const bool cut_off = why.starts_with("truncated");
    say(fmt::format("warning: {} is {} after {}, which were all read ({})", name,
                    cut_off ? "cut off" : "unreadable", counted(sorter.packets(), "packet"), why));
    return cut_off ? success : found_failure;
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
