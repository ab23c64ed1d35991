#include "engine/analyzer/text_dump.hpp"

#include "base/text.hpp"
#include "engine/analyzer/bus_decoder.hpp"

namespace mcm {
namespace {

using namespace std::string_view_literals;

constexpr char escape = 0x1B;

/// A log that was saved from a terminal has its colours.
void remove_colors(std::string& line) {
    for (std::size_t at = line.find(escape); at != std::string::npos; at = line.find(escape, at)) {
        const std::size_t last = line.find_first_not_of("[;0123456789", at + 1);
        line.erase(at + 1, last == std::string::npos ? last : last - at);
        line[at] = ' ';
    }
}

ByteBuffer bytes_in_text(Bytes text, DumpKind kind, std::optional<LogStamp>* first_stamp = nullptr) {
    ByteBuffer all;
    TextDump dump(kind, [&](Traffic /*traffic*/, Bytes bytes, const std::optional<LogStamp>& stamp) {
        append(all, bytes);
        if (first_stamp != nullptr && !*first_stamp)
            *first_stamp = stamp;
    });
    dump.push(text);
    dump.finish();
    return all;
}

bool has_rtu_frame(Bytes bytes) {
    const auto framer = make_framer(Framing::rtu, {});
    framer->push(bytes, {});
    while (const auto piece = framer->next(never))
        if (piece->kind == Piece::Kind::frame && find_function(function_of(piece->frame.pdu)) != nullptr)
            return true;
    return false;
}

} // namespace

DumpKind detect_dump(Bytes start) {
    const std::string_view head = text_of(start);
    for (const std::string_view magic : {"\xD4\xC3\xB2\xA1"sv, "\xA1\xB2\xC3\xD4"sv, "\x4D\x3C\xB2\xA1"sv,
                                         "\xA1\xB2\x3C\x4D"sv, "\x34\xCD\xB2\xA1"sv, "\n\r\r\n"sv})
        if (head.starts_with(magic))
            return DumpKind::capture;

    // A program's log may have a number such as [42] in each line.
    if (const std::size_t count = bytes_in_text(start, DumpKind::analyzer_log).size();
        count >= 4 && count * 2 >= bytes_in_text(start, DumpKind::hex_text).size())
        return DumpKind::analyzer_log;
    const bool wide = head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF");
    const auto is_binary = [wide](std::uint8_t byte) {
        return byte < ' ' && byte != '\t' && byte != '\n' && byte != '\r' && byte != 0x1A && byte != escape &&
               !(wide && byte == 0);
    };
    if (std::ranges::any_of(start, is_binary) ||
        (head.find(' ') == std::string_view::npos && guess_framing(start) == Framing::ascii))
        return DumpKind::raw;
    // An LRC is too weak a check to outweigh a CRC.
    return guess_framing(bytes_in_text(start, DumpKind::ascii_text)) == Framing::ascii &&
                   !has_rtu_frame(bytes_in_text(start, DumpKind::hex_text))
               ? DumpKind::ascii_text
               : DumpKind::hex_text;
}

Route route_of_dump(Bytes start, DumpKind kind) {
    if (kind == DumpKind::raw)
        return {.framing = guess_framing(start)};
    std::optional<LogStamp> stamp;
    const Framing framing = guess_framing(bytes_in_text(start, kind, &stamp));
    return {.framing = framing,
            .resolution = stamp ? stamp->resolution : 1s,
            .has_dates = stamp && stamp->has_date,
            .is_text = true};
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
            take_line();
        if (kind_ != DumpKind::analyzer_log && c != '\n' && c != '\r')
            partial_ += c;
    }
    flush();
}

void TextDump::finish() {
    if (kind_ != DumpKind::analyzer_log)
        take_line();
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
        sink_(traffic, {}, {});
    }
}

void TextDump::take_line() {
    std::string line = std::exchange(partial_, {});
    remove_colors(line);
    // The text beside a dump's bytes, or a comment, could pass for a stamp.
    const std::size_t first = std::min(line.find_first_not_of(" \t"), line.size());
    const bool has_margins = line.substr(first).starts_with('#') || line.substr(first).starts_with("000");
    if (const std::optional<LogStamp> stamp = has_margins ? std::nullopt : take_stamp(line))
        note_stamp(*stamp);
    std::optional<ByteBuffer> bytes =
        kind_ == DumpKind::ascii_text ? ascii_frame_in(line) : bytes_of_dump_line(line);
    if (!bytes)
        bytes = scanner_.bytes_in(line);
    for (const std::uint8_t byte : *bytes)
        add(Traffic::received, byte);
}

void TextDump::note_stamp(LogStamp stamp) {
    flush();
    // A time of day starts again at midnight.
    if (stamp_ && !stamp_->has_date && !stamp.has_date && stamp_->time - stamp.time > 12h)
        stamp.time += (stamp_->time - stamp.time + 12h) / 24h * 24h;
    // One log may have stamps of both kinds, which cannot be compared.
    if (!stamp_ || stamp.has_date || !stamp_->has_date)
        stamp_ = stamp;
}

void TextDump::add(Traffic traffic, std::uint8_t byte) {
    if (traffic != run_traffic_)
        flush();
    run_traffic_ = traffic;
    run_.push_back(byte);
}

void TextDump::flush() {
    if (!run_.empty())
        sink_(run_traffic_, run_, stamp_);
    run_.clear();
}

} // namespace mcm
