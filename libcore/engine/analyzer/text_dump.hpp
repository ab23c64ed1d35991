#pragma once

#include "engine/analyzer/log_line.hpp"
#include "engine/analyzer/log_stamp.hpp"
#include "engine/analyzer/wire_event.hpp"

namespace mcm {

enum class DumpKind : std::uint8_t { capture, analyzer_log, hex_text, ascii_text, raw };

/// What a source is, from its first bytes.
DumpKind detect_dump(Bytes start);

/// What the first bytes of a dump say of its framing and its times.
Route route_of_dump(Bytes start, DumpKind kind);

/// Reads the bytes out of a module's analyzer log, a program's log or hex text, given in any pieces. Text in UTF-16
/// is taken too: only ASCII characters matter here, so its zero bytes are passed over.
class TextDump {
public:
    /// An analyzer log tells sent from received, and has signals. Other text is all received, and may have times.
    using Sink = std::function<void(Traffic, Bytes, const std::optional<LogStamp>&)>;

    TextDump(DumpKind kind, Sink sink) : kind_(kind), sink_(std::move(sink)) {}

    void push(Bytes text);
    void finish();

private:
    void take_log_character(char c);
    void take_line();
    void note_stamp(LogStamp stamp);
    void add(Traffic traffic, std::uint8_t byte);
    void flush();

    DumpKind kind_;
    Sink sink_;
    LogScanner scanner_;
    /// That of the latest line that had one.
    std::optional<LogStamp> stamp_;
    /// The token or line that is being read.
    std::string partial_;
    Traffic run_traffic_ = Traffic::received;
    ByteBuffer run_;
};

} // namespace mcm
