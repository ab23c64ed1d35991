#pragma once

#include "base/result.hpp"

#include <array>
#include <span>
#include <vector>

namespace mcm {

/// A named departure from the specification, in the order of `all_quirks`.
enum class Quirk : std::uint8_t {
    extra_bytes,
    two_byte_count,
    wide_registers,
    extra_registers,
    mbap_length,
    transaction_id,
    unit_id,
    swapped_crc,
    unit_zero,
    ascii_start,
    write_by_16,
};

enum class Framing : std::uint8_t { rtu, ascii, mbap };

/// The flag, the key, the messages, `mcm-cfg explain`, the completions and the man page all come from these rows.
struct QuirkInfo {
    std::string_view name;
    /// Whether it can occur in RTU, ASCII and Modbus/TCP.
    std::array<bool, 3> framings;
    /// What is odd, as a refusal says it.
    std::string_view oddity;
    /// What the quirk changes, and what can then go unnoticed.
    std::string_view effect;
    std::string_view risk;
    /// What mcm-slave does to play it.
    std::string_view played;

    constexpr bool occurs_in(Framing framing) const { return framings[static_cast<std::size_t>(framing)]; }
};

inline constexpr auto all_quirks = std::to_array<QuirkInfo>({
    {"extra-bytes",
     {true, true, true},
     "the reply has more bytes than were asked for",
     "Bytes after the data, and coil bytes past those asked for, are dropped.",
     "A late reply to a longer read of bits can pass for a shorter one's.",
     "adds two bytes to each reply to a read"},
    {"two-byte-count",
     {true, true, true},
     "the reply's byte count has two bytes",
     "A reply to a read may have a byte count of two bytes.",
     "",
     "sends such a count"},
    {"wide-registers",
     {true, true, true},
     "each register in the reply holds several words",
     "All the words are taken. A tag gets a read of its own and the first of them, and a command stores them all "
     "from its db on, or fails if they reach the next command's. Where a slave repeats raw registers, it has the "
     "first word of each.",
     "A late reply to a longer read can pass for a shorter one's.",
     "follows each register with five words of zero"},
    {"extra-registers",
     {true, true, true},
     "the reply has more registers than were asked for",
     "Those past the count are dropped.",
     "A late reply to a longer read can pass for a shorter one's, and the words of one wide register for several "
     "registers.",
     "adds a register to each reply to a read"},
    {"mbap-length",
     {false, false, true},
     "the MBAP length disagrees with the reply",
     "A reply ends where its PDU says, whatever its header does.",
     "A reply that was cut short is completed by whatever comes next.",
     "always gives a length of 6"},
    {"transaction-id",
     {false, false, true},
     "the reply bears another transaction id",
     "Any id is taken. One request is in flight at a time, and the connection is made anew after a timeout.",
     "A reply that is sent twice can pass for the next request's.",
     "always gives the id 0"},
    {"unit-id",
     {false, false, true},
     "the reply bears another unit",
     "A reply with the right transaction id is taken, whatever its unit.",
     "A gateway that asks the wrong device.",
     "answers as the next unit"},
    {"swapped-crc",
     {true, false, false},
     "the CRC's bytes are swapped",
     "The CRC is sent high byte first, and taken in either order.",
     "Twice as many damaged frames pass the check.",
     "does the same"},
    {"unit-zero",
     {true, true, false},
     "the device answers as unit 0",
     "A reply from unit 0 is taken for any unit, and a request to unit 0 awaits a reply.",
     "With two such devices on a bus, one's late reply can pass for the other's.",
     "answers as unit 0, and answers requests to it"},
    {"ascii-start",
     {false, true, false},
     "the reply starts with > in place of a colon",
     "A frame may start with either.",
     "",
     "starts each reply with >"},
    {"write-by-16",
     {true, true, true},
     "the device may write registers by function 16 alone",
     "Function 6 is sent as 16. In place of function 22, the register is read, changed, and written by 16.",
     "A change that the device makes to the register's other bits in between is undone.",
     "refuses functions 6 and 22"},
});

inline constexpr auto quirk_names = [] {
    std::array<std::string_view, all_quirks.size()> names{};
    for (std::size_t index = 0; index < names.size(); ++index)
        names[index] = all_quirks[index].name;
    return names;
}();

constexpr const QuirkInfo& info_of(Quirk quirk) {
    return all_quirks[static_cast<std::size_t>(quirk)];
}

class QuirkSet {
public:
    constexpr QuirkSet() = default;
    constexpr QuirkSet(Quirk quirk) : bits_(1U << static_cast<unsigned>(quirk)) {}

    constexpr bool has(Quirk quirk) const { return (bits_ & QuirkSet(quirk).bits_) != 0; }
    constexpr bool empty() const { return bits_ == 0; }
    constexpr QuirkSet& operator|=(QuirkSet other) {
        bits_ |= other.bits_;
        return *this;
    }
    friend constexpr QuirkSet operator|(QuirkSet a, QuirkSet b) { return a |= b; }
    bool operator==(const QuirkSet&) const = default;

    std::vector<Quirk> list() const;

private:
    unsigned bits_ = 0;
};

/// One name, or several with commas between them.
Result<QuirkSet> parse_quirks(std::string_view text);
/// What is odd, and the flag and key that accept it, ready to paste.
std::string name_cure(QuirkSet quirks);

/// As parse_quirks takes them.
std::string format_quirks(QuirkSet quirks);

} // namespace mcm
