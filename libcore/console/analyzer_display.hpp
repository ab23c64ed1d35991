#pragma once

#include "base/time.hpp"
#include "protocol/traffic.hpp"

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

} // namespace mcm
