#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"
#include "engine/analyzer/line_finder.hpp"
#include "io/links/link_factory.hpp"
#include "io/process/log.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {
namespace {

/// Listens to one or two taps. Nothing here ever calls send.
class LineListener {
public:
    LineListener(std::vector<Endpoint> taps, bool finds_format, SourceContext& context)
        : endpoints_(std::move(taps)), streams_(endpoints_.size()), context_(context),
          timer_(loop(), [this] { step(); }), reopener_(loop(), [this] { open_taps(); }) {
        if (finds_format)
            finder_.emplace(endpoints_[0].framing, loop().now());
        if (finder_)
            set_format(finder_->format());
        else
            start_decoding();
        open_taps();
        context_.runtime.on_congestion([](bool congested) {
            if (congested)
                say("warning: the output is not being read, so traffic is being missed");
        });
    }

    ~LineListener() { context_.runtime.on_congestion({}); }
    LineListener(const LineListener&) = delete;
    LineListener& operator=(const LineListener&) = delete;

    int finish() {
        if (bus_)
            bus_->finish();
        else
            say("found no baud rate and parity that give intact frames; check that there is traffic, and swap A "
                "and B");
        if (missed_bytes_ > 0)
            say(fmt::format("missed {} of traffic while the output was not being read",
                            counted(missed_bytes_, "byte")));
        return bus_ && missed_bytes_ == 0 ? success : found_failure;
    }

private:
    struct Arrival {
        ByteBuffer bytes;
        Instant instant;
        WallTime time;
    };

    Loop& loop() { return context_.runtime.loop(); }

    void open_taps() {
        for (std::size_t tap = 0; tap < streams_.size(); ++tap) {
            if (streams_[tap])
                continue;
            streams_[tap] = system_links().make_stream(
                loop(), endpoints_[tap],
                {.rts_invert = context_.rts_invert, .checks_parity = finder_.has_value(), .passive = true});
            streams_[tap]->start(
                {.on_bytes = [this, tap](Bytes bytes) { hear(bytes, tap); },
                 .on_closed = [this, tap](const Closure& closure) { closed(tap, closure); },
                 .on_open =
                     [this, tap] {
                         was_open_[tap] = true;
                         lost_ = false;
                         backoff_.reset();
                         say(fmt::format("listening on {}", finder_ ? endpoints_[tap].path + " for its settings"
                                                                    : format_endpoint(endpoints_[tap])));
                         step();
                     }});
        }
    }

    void closed(std::size_t tap, const Closure& closure) {
        if (!was_open_[tap])
            throw StartError(closure.why);
        if (!std::exchange(lost_, true))
            say(closure.why);
        has_gap_ = true;
        discard(loop(), streams_[tap]);
        if (endpoints_[tap].is_serial())
            reopener_.set(loop().now() + backoff_.next());
        else
            context_.runtime.stop();
    }

    /// Only the search looks at parity. On an FTDI chip, one bad character would spoil all that came with it.
    /// False if a port lacks the format.
    bool set_format(const SerialFormat& format, bool searching = true) {
        bool is_set = true;
        for (std::size_t tap = 0; tap < streams_.size(); ++tap) {
            endpoints_[tap].format = format;
            if (streams_[tap])
                is_set &= streams_[tap]->set_format(format, searching);
        }
        return is_set;
    }

    void start_decoding() {
        const Endpoint& link = endpoints_[0];
        bus_.emplace(Route{.link = format_endpoint(link),
                           .framing = link.framing,
                           .quirks = context_.network.quirks,
                           .byte_time = link.is_serial() ? link.format.wire_time(1) : Route().byte_time},
                     framer_options(link), context_.network.timeout, endpoints_.size() == 2, context_.watcher);
        if (link.is_serial() && context_.on_line_format)
            context_.on_line_format(link.format);
    }

    void hear(Bytes bytes, std::size_t tap) {
        if (finder_ && tap == 0)
            finder_->hear(bytes, loop().now());
        const WallTime time = std::chrono::system_clock::now();
        if (finder_ && tap == 0)
            arrivals_.push_back({{bytes.begin(), bytes.end()}, loop().now(), time});
        if (bus_ && context_.runtime.congested()) {
            missed_bytes_ += bytes.size();
            has_gap_ = true;
        } else if (bus_) {
            if (std::exchange(has_gap_, false))
                bus_->note_gap(time);
            bus_->push(bytes, tap, loop().now(), time);
        }
        step();
    }

    void step() {
        const Instant now = loop().now();
        const auto decision = finder_ ? finder_->decide(now) : LineFinder::Decision::undecided;
        if (decision == LineFinder::Decision::next_format) {
            // A port that lacks a format runs in another, whose frames must not be taken for this one's.
            const SerialFormat first_tried = finder_->format();
            while (!set_format(finder_->format())) {
                finder_->pass_over(now);
                if (finder_->format() == first_tried)
                    break; // the port has gone
            }
            arrivals_.clear();
        }
        if (decision == LineFinder::Decision::found) {
            say(fmt::format("found {}", format_endpoint(endpoints_[0])));
            set_format(finder_->format(), false);
            start_decoding();
            for (const Arrival& arrival : std::exchange(arrivals_, {}))
                bus_->push(arrival.bytes, 0, arrival.instant, arrival.time);
            finder_.reset();
        }
        if (finder_)
            return timer_.set(finder_->wake());
        const WallTime time = std::chrono::system_clock::now();
        bus_->advance(now, time);
        timer_.set(bus_->wake(now, time));
        if (context_.writer != nullptr)
            context_.writer->flush();
    }

    std::vector<Endpoint> endpoints_;
    std::vector<std::unique_ptr<Stream>> streams_;
    SourceContext& context_;
    std::optional<LineFinder> finder_;
    /// What the finder has heard with its present format.
    std::vector<Arrival> arrivals_;
    std::optional<BusDecoder> bus_;
    Timer timer_;
    Timer reopener_;
    Backoff backoff_;
    std::array<bool, 2> was_open_{};
    bool lost_ = false;
    bool has_gap_ = false;
    std::size_t missed_bytes_ = 0;
};

} // namespace

int sniff_line(const std::string& source, const std::optional<std::string>& second_tap, SourceContext& context) {
    const bool finds_format = lower(source).ends_with(",auto");
    std::vector<Endpoint> taps{
        require(parse_endpoint(finds_format ? source.substr(0, source.rfind(',')) : source))};
    if (taps[0].framing == Framing::mbap)
        throw StartError(fmt::format(
            "a Modbus/TCP server tells a listener nothing; capture its traffic with iface:NAME --port {}",
            taps[0].port));
    if ((finds_format || second_tap) && !taps[0].is_serial())
        throw StartError("auto and --tap are for serial ports");
    if (second_tap) {
        taps.push_back(taps[0]);
        taps[1].path = looks_like_endpoint(*second_tap) && !second_tap->starts_with('/')
                           ? require(parse_endpoint(*second_tap)).path
                           : *second_tap;
    }
    LineListener listener(std::move(taps), finds_format, context);
    context.runtime.run();
    return listener.finish();
}

} // namespace mcm
