#include "common/other_tools.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <array>

namespace mcm::cli {
namespace {

struct Habit {
    /// Single letters are mbpoll's and modpoll's, and keep their case. Words have no punctuation.
    std::string_view spellings;
    /// The advice holds for a command that has this flag.
    std::string_view flag;
    /// Without any, that flag is the answer.
    std::string_view advice{};
};

constexpr auto habits = std::to_array<Habit>({
    {"a u id node slave slaveid unitid", "--unit"},
    {"b P d s baud baudrate speed parity databits bytesize stopbits", "--rts-invert",
     "the line's settings follow its path, as in rtu:/dev/ttyUSB0,9600,8N1"},
    {"m mode method rtu ascii tcp", "--rts-invert",
     "the endpoint says which, as in rtu:/dev/ttyUSB0, ascii:/dev/ttyUSB0 or tcp://HOST"},
    {"p host ip tcpport", "--timeout", "the host and its port are the endpoint, as in tcp://HOST:1502"},
    {"c n count quantity length", "--until",
     "the count follows the address, as in hr:0 10, or give a range such as hr:0-9"},
    {"r address register reference start", "--enron",
     "the address follows the endpoint; mbpoll's -r 1 is hr:0, or 40001"},
    {"0", "--enron", "hr:N already counts from 0"},
    {"t table", "--enron",
     "the table is part of the address: -t 0 is coil:N, 1 is di:N, 3 is ir:N and 4 is hr:N; "
     "for -t 4:float add --type f32 --order CDAB"},
    {"B bigendian wordorder byteorder swap", "--order",
     "give --order ABCD for the high word first, or CDAB for the low word first"},
    {"1 once", "--until", "read makes one pass unless you give --interval"},
    {"l pollrate rate", "--interval"},
    {"R F", "--rts-off",
     "give --rts-off 0ms to switch a transceiver by RTS, and --rts-invert if it sends while that is off"},
    {"v verbose debug", "--trace"},
    {"q", "--format", "give --format values for the values alone"},
    {"o", "--retries", "for mbpoll's timeout, give one such as --timeout 500ms"},
});

} // namespace

std::optional<std::string> our_spelling(std::string_view typed, std::span<const std::string> flags) {
    // A letter may have its value attached, as in -b9600.
    const std::string word = typed.starts_with("--") ? squash(typed) : std::string(typed.substr(1, 1));
    for (const Habit& habit : habits)
        if (std::ranges::count(words_of(habit.spellings), word) > 0 && std::ranges::count(flags, habit.flag) > 0)
            return habit.advice.empty() ? fmt::format("did you mean {}?", habit.flag) : std::string(habit.advice);
    return std::nullopt;
}

} // namespace mcm::cli
