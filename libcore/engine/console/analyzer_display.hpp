#pragma once

#include "base/time.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

/// The modules' data analyzer: <..> sent, [..] received, <R+>, <R->, <CS>, and _TT_ for each tick without data.
class AnalyzerDisplay {
public:
    /// 0 for no marks.
    Duration tick = 10ms;
    bool ascii = false;

    /// Each frame that is sent starts a line, and lines wrap at 80 columns between tokens.
    std::string show(Traffic traffic, Bytes bytes, std::optional<Instant> time);

    /// Ends the line, if one has been begun.
    std::string end_line();

private:
    void put(std::string& text, std::string_view token);

    std::optional<Instant> last_time_;
    Traffic last_traffic_ = Traffic::received;
    std::size_t column_ = 0;
};

/// An engine reports a frame when it hands it over, before the line has raised RTS. This puts the traffic of a port
/// that drives RTS in the order of the wire.
class RtsOrder {
public:
    /// With `awaits_cts`, a frame is shown only once CTS has let it go.
    void take(Traffic traffic, Bytes bytes, bool awaits_cts, const Tap& show);

private:
    ByteBuffer held_;
    bool raised_ = false;
};

} // namespace mcm
