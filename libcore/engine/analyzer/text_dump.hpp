#pragma once

#include "base/bytes.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

enum class DumpKind : std::uint8_t { capture, analyzer_log, hex_text, raw };

/// What a source is, from its first bytes.
DumpKind detect_dump(Bytes start);

/// Reads the bytes out of a module's analyzer log or out of hex text, given in any pieces. Text in UTF-16 is taken
/// too: only ASCII characters matter here, so its zero bytes are passed over.
class TextDump {
public:
    /// A log tells sent from received, and has signals. Hex text is all received.
    TextDump(DumpKind kind, Tap sink) : kind_(kind), sink_(std::move(sink)) {}

    void push(Bytes text);
    void finish();

private:
    void take_log_character(char c);
    void take_hex_line();
    void add(Traffic traffic, std::uint8_t byte);
    void flush();

    DumpKind kind_;
    Tap sink_;
    /// The token or line that is being read.
    std::string partial_;
    Traffic run_traffic_ = Traffic::received;
    ByteBuffer run_;
};

} // namespace mcm
