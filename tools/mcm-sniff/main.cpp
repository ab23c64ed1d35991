#include "app/runtime/load.hpp"
#include "common/options.hpp"
#include "engine/analyzer/record_filter.hpp"
#include "io/process/log.hpp"
#include "mcm-sniff/keyboard.hpp"
#include "mcm-sniff/views.hpp"

#include <filesystem>

namespace mcm {
namespace {

/// Saves a serial source's frames on their way to the next watcher.
class FrameSaver final : public Watcher {
public:
    FrameSaver(CaptureWriter* writer, Watcher& next) : writer_(writer), next_(next) {}

    void saw(const WireEvent& event) override {
        if (writer_ != nullptr && (event.route.server.empty() || event.route.link.starts_with("mbplus:"))) {
            // Wireshark cannot decode Modbus ASCII, so every intact frame is saved as RTU.
            ByteBuffer rtu;
            if (event.frame != nullptr)
                encode_frame(Framing::rtu, *event.frame, rtu);
            writer_->write(LinkType::exported_pdu, event.route.dated(event.time),
                           export_rtu(rtu.empty() ? event.raw : rtu, event.traffic == Traffic::received));
        }
        next_.saw(event);
    }

    void record(const Transaction& transaction) override { next_.record(transaction); }
    void record(const Row& row) override { next_.record(row); }
    using Watcher::record;

private:
    CaptureWriter* writer_;
    Watcher& next_;
};

class SniffCommand final : public cli::Command {
public:
    SniffCommand()
        : Command("", "Decode Modbus traffic without sending a byte",
                  {"mcm-sniff plant.pcap --view summary",
                   "mcm-sniff rtu:/dev/ttyUSB0,auto --for 1m --write bus.pcap"}) {
        static constexpr std::array<std::string_view, 4> views{"records", "analyzer", "summary", "live"};
        static constexpr std::array<std::string_view, 5> ticks{"1ms", "5ms", "10ms", "50ms", "100ms"};
        const auto parse_host = [](const std::string& text) -> Result<IpAddress> {
            if (const auto address = parse_ip(text))
                return *address;
            return fail("{} is not an IP address", quote(text));
        };
        const auto parse_functions = [](const std::string& text) {
            const Result<UnitSet> codes = parse_units(text);
            return codes ? codes
                         : fail("{} is no list of function codes; write one such as 3,4,15-16", quote(text));
        };
        argument("SOURCE", source_, cli::any_text,
                 "A capture, log or dump; - for stdin; rtu:PATH[,BAUD[,8E1]] or rtu:PATH,auto; "
                 "rtu+tcp://HOST:PORT; iface:NAME; mbplus:DIRECTORY")
            .offering(cli::Hint::endpoint_or_file);
        choice<ViewKind>("--view", "VIEW", view_, views, "What to show");
        flag("--menu", menu_, "Show the debug menu, filled from what is overheard").under(cli::Group::menu);
        option("--attach", "SOCKET", attach_, cli::any_text,
               "Show the menu of a program started with --console SOCKET")
            .offering(cli::Hint::file)
            .under(cli::Group::menu);
        option("--port", "N", network_.ports, cli::number_in<std::uint16_t>(1, 65535),
               "A server's TCP or UDP port; repeatable");
        option("--tap", "PATH", second_tap_, cli::any_text, "A second serial port, which hears the other direction")
            .offering(cli::Hint::file)
            .under(cli::Group::serial_line);
        cli::add_for(*this, limit_);
        option("--timeout", "TIME", network_.timeout, parse_duration, "When a request counts as unanswered (5s)");
        option("--unit", "LIST", filter_.units, parse_units, "Show only these units").under(cli::Group::filters);
        option("--function", "LIST", filter_.functions, parse_functions, "Show only these functions")
            .under(cli::Group::filters);
        option("--host", "IP", filter_.host, parse_host, "Show only this client or server")
            .under(cli::Group::filters);
        flag("--errors", filter_.errors_only, "Show only what failed").under(cli::Group::filters);
        flag("--changes", only_changes_, "Show only values that have changed").under(cli::Group::filters);
        option("--config", "FILE", config_, cli::any_text, "Add the values of this file's tags")
            .offering(cli::Hint::file);
        option("--write", "PCAP", write_, cli::any_text, "Save the traffic for Wireshark")
            .offering(cli::Hint::file);
        option("--tick", "TIME", tick_, parse_duration, "The analyzer's timing marks; 0ms for none (10ms)")
            .offering(ticks)
            .under(cli::Group::menu);
        flag("--ascii", ascii_, "The analyzer shows characters, not hexadecimal").under(cli::Group::menu);
        cli::add_quirks(*this, quirks_);
        cli::add_rts_invert(*this, rts_invert_);
        cli::add_format(*this, format_);
    }

    int run() override {
        if (attach_.has_value() == source_.has_value())
            throw StartError("give a SOURCE, or --attach SOCKET; see mcm-sniff --help");
        if (attach_)
            return attach_console(*attach_, limit_);
        cli::require_one_stdin(*source_, config_);
        if (only_changes_ && (menu_ || view_ == ViewKind::analyzer || view_ == ViewKind::summary))
            throw StartError("--changes is for --view records and --view live");
        std::error_code unknown;
        if (write_ == "-")
            throw StartError("--write needs a file of its own; give another path");
        if (std::filesystem::is_socket(*source_, unknown))
            throw StartError(fmt::format("{} is a socket; for a console, use --attach", quote(*source_)));
        if (config_)
            filter_.config = require(load_config(*config_));

        for (const QuirkSet quirks : quirks_)
            network_.quirks |= quirks;
        for (const Port& port : filter_.config.ports)
            network_.quirks |= port.all_quirks();

        Runtime runtime({.format = format_,
                         .pace = Pace::log,
                         .rows_only = view_ == ViewKind::summary,
                         .stamps_time = false,
                         .outlives_reader = write_ && !is_live()});
        runtime.set_limit(limit_);
        const std::unique_ptr<View> view = make_view(runtime);
        std::optional<CaptureWriter> writer;
        if (write_)
            writer.emplace(runtime, *write_);
        RecordFilter filter(filter_, view->watcher());
        FrameSaver saver(writer ? &*writer : nullptr, filter);
        SourceContext context{runtime, saver, network_, writer ? &*writer : nullptr};
        context.rts_invert = rts_invert_;
        view->prepare(context);
        // A log bypasses the decoder only if nothing has to be filtered or saved.
        if (writer || filter_.units || filter_.functions || filter_.errors_only)
            context.on_log_traffic = {};

        int status = follow(context);
        if (const Result<> saved = writer ? writer->finish() : Result<>(); !saved) {
            say(saved.error().message);
            status = found_failure;
        }
        view->finish();
        return runtime.finish(status);
    }

private:
    enum class ViewKind : std::uint8_t { records, analyzer, summary, live };

    static constexpr std::string_view interface_prefix = "iface:";

    bool is_live() const { return source_->starts_with(interface_prefix) || looks_like_endpoint(*source_); }

    std::unique_ptr<View> make_view(Runtime& runtime) const {
        if (view_ == ViewKind::live && !menu_)
            return live_view(runtime, {*source_, is_live() || source_ == "-", only_changes_});
        if (menu_)
            return menu_view(runtime, is_live() || source_ == "-", source_ != "-");
        if (view_ == ViewKind::analyzer)
            return analyzer_view(runtime, tick_, ascii_);
        return view_ == ViewKind::summary ? summary_view(runtime) : records_view(runtime, only_changes_);
    }

    int follow(SourceContext& context) const {
        if (source_->starts_with(interface_prefix))
            return sniff_interface(source_->substr(interface_prefix.size()), context);
        if (source_->starts_with("mbplus:"))
            return sniff_segment(require(parse_endpoint(*source_)), context);
        return is_live() ? sniff_line(*source_, second_tap_, context) : sniff_file(*source_, context);
    }

    std::optional<std::string> source_;
    std::optional<std::string> attach_;
    std::optional<std::string> second_tap_;
    std::optional<std::string> config_;
    std::optional<std::string> write_;
    std::optional<Duration> limit_;
    std::optional<Format> format_;
    ViewKind view_ = ViewKind::records;
    bool menu_ = false;
    bool only_changes_ = false;
    Duration tick_ = 10ms;
    bool ascii_ = false;
    std::vector<QuirkSet> quirks_;
    bool rts_invert_ = false;
    NetworkDecoder::Options network_;
    RecordFilter::Options filter_;
};

} // namespace
} // namespace mcm

int main(int argc, char** argv) {
    return mcm::cli::run(mcm::cli::program("mcm-sniff", "", {}, std::make_unique<mcm::SniffCommand>()), argc, argv);
}
