#include "engine/analyzer/text_dump.hpp"

#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"

namespace mcm {
namespace {

using namespace std::string_view_literals;

/// Plain pairs of digits; the lines of xxd and hexdump -C, with their offsets and text; and those of --trace.
ByteBuffer bytes_in_line(std::string_view line) {
    line = trim(line.substr(0, line.find_first_of("#|")));
    if (const std::size_t mark = line.find_first_of("<>?");
        mark != std::string_view::npos && line.substr(0, 10).find(": ") == std::string_view::npos)
        line.remove_prefix(mark + 1);
    const std::size_t first_end = std::min(line.find(' '), line.size());
    if (first_end >= 5 && first_end == line.size() && line.back() == ':')
        return {};
    if (first_end >= 5 && line[first_end - 1] == ':')
        line = line.substr(first_end + 1).substr(0, line.substr(first_end + 1).find("  "));
    else if (first_end >= 7 && first_end <= 8 && line.starts_with("00") &&
             (line.substr(first_end).starts_with("  ") || first_end == line.size()))
        line.remove_prefix(first_end);

    ByteBuffer bytes;
    for (const std::string_view word : words_of(line, " \t;"))
        if (const auto parsed = parse_hex(word))
            append(bytes, *parsed);
    return bytes;
}

} // namespace

DumpKind detect_dump(Bytes start) {
    const std::string_view head = text_of(start);
    for (const std::string_view magic : {"\xD4\xC3\xB2\xA1"sv, "\xA1\xB2\xC3\xD4"sv, "\x4D\x3C\xB2\xA1"sv,
                                         "\xA1\xB2\x3C\x4D"sv, "\x34\xCD\xB2\xA1"sv, "\n\r\r\n"sv})
        if (head.starts_with(magic))
            return DumpKind::capture;

    const auto count_bytes = [start](DumpKind kind) {
        std::size_t count = 0;
        TextDump dump(kind, [&count](Traffic /*traffic*/, Bytes bytes) { count += bytes.size(); });
        dump.push(start);
        dump.finish();
        return count;
    };
    if (count_bytes(DumpKind::analyzer_log) >= 4)
        return DumpKind::analyzer_log;
    const bool wide = head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF");
    const auto is_binary = [wide](std::uint8_t byte) {
        return byte < ' ' && byte != '\t' && byte != '\n' && byte != '\r' && byte != 0x1A && !(wide && byte == 0);
    };
    if (std::ranges::any_of(start, is_binary) || guess_framing(start) == Framing::ascii)
        return DumpKind::raw;
    return DumpKind::hex_text;
}

void TextDump::push(Bytes text) {
    constexpr std::size_t longest_line = 65536;
    for (const char c : text_of(text)) {
        if (c == '\0' || static_cast<unsigned char>(c) > 0x7F)
            continue;
        if (kind_ == DumpKind::analyzer_log)
            take_log_character(c);
        else if (c == '\n' || c == '\r' ||
                 (partial_.size() >= longest_line && partial_.size() % 2 == 0 &&
                  (c == ' ' || partial_.size() >= 2 * longest_line)))
            take_hex_line();
        if (kind_ != DumpKind::analyzer_log && c != '\n' && c != '\r')
            partial_ += c;
    }
    flush();
}

void TextDump::finish() {
    if (kind_ != DumpKind::analyzer_log)
        take_hex_line();
    flush();
}

/// A terminal may wrap a log anywhere, even inside a token such as [01]. Text outside tokens is ignored.
void TextDump::take_log_character(char c) {
    if (c == '\n' || c == '\r')
        return;
    if (c == '[' || c == '<')
        partial_.clear();
    else if (partial_.empty())
        return;
    partial_ += c;
    const bool sent = partial_.front() == '<';
    const bool closed = c == (sent ? '>' : ']');
    if (!closed && partial_.size() < 4)
        return;
    const std::string token = std::exchange(partial_, {});
    if (!closed || token.size() != 4)
        return;

    const int high = hex_digit(token[1]);
    const int low = hex_digit(token[2]);
    if (high >= 0 && low >= 0)
        return add(sent ? Traffic::sent : Traffic::received, static_cast<std::uint8_t>(high * 16 + low));
    for (const auto& [mark, traffic] :
         {std::pair("<R+>", Traffic::rts_on), {"<R->", Traffic::rts_off}, {"<CS>", Traffic::cts}}) {
        if (token != mark)
            continue;
        flush();
        sink_(traffic, {});
    }
}

void TextDump::take_hex_line() {
    for (const std::uint8_t byte : bytes_in_line(partial_))
        add(Traffic::received, byte);
    partial_.clear();
}

void TextDump::add(Traffic traffic, std::uint8_t byte) {
    if (traffic != run_traffic_)
        flush();
    run_traffic_ = traffic;
    run_.push_back(byte);
}

void TextDump::flush() {
    if (!run_.empty())
        sink_(run_traffic_, run_);
    run_.clear();
}

} // namespace mcm
