#pragma once

#include "app/runtime/runtime.hpp"
#include "engine/analyzer/network_decoder.hpp"
#include "mcm-sniff/capture_file.hpp"
#include "mcm-sniff/pulled_input.hpp"

namespace mcm {

/// What every source needs.
struct SourceContext {
    Runtime& runtime;
    Watcher& watcher;
    NetworkDecoder::Options network;
    /// Gets a network source's Modbus packets. May be null.
    CaptureWriter* writer = nullptr;
    /// Gets a log's bytes and signals as the module saw them. May be empty.
    Tap on_log_traffic{};
    /// Told a serial line's format, once that is known.
    std::function<void(const SerialFormat&)> on_line_format{};
    bool shows_progress = true;
    bool rts_invert = false;
};

// Each follows its source until that ends or the runtime does, and returns the exit status. Each throws StartError
// if it cannot start.

/// A capture, a module's log, hex text or raw bytes, whichever it turns out to be.
int sniff_file(const std::string& path, SourceContext& context);

/// The same for one that has turned out to be a pcap or pcapng file.
int sniff_capture(PulledInput& input, const std::string& name, SourceContext& context);
int sniff_interface(const std::string& name, SourceContext& context);

/// A serial line or a serial server. `second_tap` hears the other direction.
int sniff_line(const std::string& source, const std::optional<std::string>& second_tap, SourceContext& context);

int sniff_segment(const Endpoint& link, SourceContext& context);

/// Says what a network source could not follow.
void report_losses(const NetworkDecoder::Losses& losses);

} // namespace mcm
