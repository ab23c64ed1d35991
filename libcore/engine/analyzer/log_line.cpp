#include "engine/analyzer/log_line.hpp"

#include "base/text.hpp"
#include "protocol/modbus/checksum.hpp"
#include "protocol/modbus/pdu.hpp"

#include <cctype>

namespace mcm {
namespace {

/// Words of hexadecimal with only separators between them.
struct HexRun {
    ByteBuffer bytes;
    /// Where each word's bytes start.
    std::vector<std::size_t> starts;
    /// Its place in the line.
    std::size_t from = 0;
    std::size_t to = 0;
};

bool is_word_character(char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

bool is_all_hex(std::string_view word) {
    return std::ranges::all_of(word, [](char c) { return hex_digit(c) >= 0; });
}

/// An even number of digits, or any after 0x or the x of \\x.
std::optional<ByteBuffer> bytes_of_word(std::string_view word) {
    const std::size_t prefix = word.starts_with("0x") || word.starts_with("0X") ? 2 : word.starts_with('x') ? 1 : 0;
    word.remove_prefix(prefix);
    if (word.empty() || !is_all_hex(word) || (word.size() % 2 != 0 && (prefix != 2 || word.size() != 1)))
        return std::nullopt;
    ByteBuffer bytes((word.size() + 1) / 2);
    for (std::size_t at = 0; at < word.size(); ++at)
        bytes[at / 2] = static_cast<std::uint8_t>(bytes[at / 2] * 16 + hex_digit(word[at]));
    return bytes;
}

struct LineWords {
    std::vector<HexRun> runs;
    bool has_other_words = false;
};

LineWords find_runs(std::string_view line) {
    LineWords found;
    bool is_in_run = false;
    for (std::size_t at = 0; at < line.size();) {
        if (!is_word_character(line[at])) {
            is_in_run &= std::string_view(" \t,.:;-[]<>'\"\\").find(line[at++]) != std::string_view::npos;
            continue;
        }
        const auto end =
            static_cast<std::size_t>(std::ranges::find_if_not(line.substr(at), is_word_character) - line.begin());
        const std::optional<ByteBuffer> bytes = bytes_of_word(line.substr(at, end - at));
        if (bytes && !is_in_run)
            found.runs.push_back({{}, {}, at});
        if (bytes) {
            HexRun& run = found.runs.back();
            run.starts.push_back(run.bytes.size());
            append(run.bytes, *bytes);
            run.to = end;
        }
        is_in_run = bytes.has_value();
        found.has_other_words |= !is_in_run;
        at = end;
    }
    return found;
}

/// The end of the frames that follow each other from `start`, and pass the CRC where a word ends; or `start`.
std::size_t end_of_frames(const HexRun& run, std::size_t start) {
    std::size_t end = start;
    std::uint16_t crc = crc_start;
    for (std::size_t at = start; at < run.bytes.size() && at - end < Pdu::max_size + 3; ++at) {
        crc = crc_step(crc, run.bytes[at]);
        const bool is_last = at + 1 == run.bytes.size();
        // A CRC that ends in 00 passes one byte early too.
        if (crc == 0 && at - end >= 3 &&
            (is_last || (run.bytes[at + 1] != 0 && std::ranges::binary_search(run.starts, at + 1)))) {
            end = at + 1;
            crc = crc_start;
        }
    }
    return end;
}

/// The part of a run that passes the CRC, with what lies beside it if that is long enough to be a damaged frame.
Bytes passing_part(const HexRun& run) {
    constexpr std::size_t most_words_before = 16;
    constexpr std::size_t shortest_damaged = 6;
    for (const std::size_t start : std::span(run.starts).first(std::min(run.starts.size(), most_words_before))) {
        const std::size_t end = end_of_frames(run, start);
        if (end > start)
            return Bytes(run.bytes)
                .first(run.bytes.size() - end >= shortest_damaged ? run.bytes.size() : end)
                .subspan(start >= shortest_damaged ? 0 : start);
    }
    return {};
}

/// Decimal numbers have no letters, and no zero in front.
bool looks_like_bytes(const HexRun& run) {
    return std::ranges::any_of(run.starts, [&run](std::size_t start) { return run.bytes[start] < 0x10; }) ||
           std::ranges::any_of(run.bytes, [](std::uint8_t byte) { return byte >= 0xA0 || byte % 16 > 9; });
}

/// Whether a run is all that follows a label such as "RX:" or "<".
bool follows_label(const HexRun& run, std::string_view line) {
    const std::string_view before = trim(line.substr(0, run.from));
    return !before.empty() && std::string_view(":<>?]~").find(before.back()) != std::string_view::npos &&
           std::ranges::none_of(line.substr(run.to), is_word_character);
}

/// The line without the offset before its bytes and the text after them, if it has those.
std::string_view without_margins(std::string_view line) {
    const std::string_view first = line.substr(0, line.find(' '));
    const std::string_view rest = line.substr(first.size());
    if (first.size() >= 5 && first.ends_with(':') && is_all_hex(first.substr(0, first.size() - 1)))
        return rest.substr(0, rest.find("  ", 1));
    if (first.size() >= 7 && first.size() <= 8 && first.starts_with("00") && is_all_hex(first) &&
        (rest.empty() || rest.starts_with("  ")))
        return rest.substr(0, rest.find('|'));
    return line;
}

} // namespace

std::optional<ByteBuffer> bytes_of_dump_line(std::string_view line) {
    line = without_margins(trim(line));
    const LineWords words = find_runs(line.substr(0, line.find('#')));
    if (words.has_other_words)
        return std::nullopt;
    ByteBuffer bytes;
    for (const HexRun& run : words.runs)
        append(bytes, run.bytes);
    return bytes;
}

ByteBuffer ascii_frame_in(std::string_view line) {
    constexpr std::size_t fewest_digits = 6;
    for (std::size_t colon = line.find(':'); colon != std::string_view::npos; colon = line.find(':', colon + 1)) {
        const std::string_view rest = line.substr(colon + 1);
        const std::string_view digits(rest.begin(), std::ranges::find_if_not(rest, is_word_character));
        if (digits.size() >= fewest_digits &&
            std::cmp_greater_equal(std::ranges::count_if(digits, [](char c) { return hex_digit(c) >= 0; }) + 1,
                                   digits.size())) {
            const std::string frame = fmt::format(":{}\r\n", digits);
            return {frame.begin(), frame.end()};
        }
    }
    return {};
}

ByteBuffer LogScanner::bytes_in(std::string_view line) {
    const std::vector<HexRun> runs = find_runs(line).runs;
    ByteBuffer bytes;
    for (const HexRun& run : runs)
        append(bytes, passing_part(run));
    if (!bytes.empty()) {
        is_in_frame_ = false;
        return bytes;
    }
    const auto longest = std::ranges::max_element(runs, {}, [](const HexRun& run) { return run.bytes.size(); });
    if (longest == runs.end() || !(is_in_frame_ || looks_like_bytes(*longest)))
        return {};
    if (longest->bytes.size() >= 3)
        bytes = longest->bytes;
    else if (follows_label(runs.back(), line))
        bytes = runs.back().bytes;
    is_in_frame_ |= !bytes.empty();
    return bytes;
}

} // namespace mcm
