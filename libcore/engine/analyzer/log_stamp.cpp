#include "engine/analyzer/log_stamp.hpp"

#include "base/bytes.hpp"
#include "base/text.hpp"

#include <cctype>

namespace mcm {
namespace {

bool is_decimal_digit(char c) {
    return c >= '0' && c <= '9';
}

/// Reads the parts of a date or a time from some place in a line.
class StampReader {
public:
    StampReader(std::string_view line, std::size_t at) : line_(line), at_(at) {}

    std::size_t position() const { return at_; }
    std::string_view rest() const { return line_.substr(at_); }
    std::size_t digits_ahead(std::size_t skipped = 0) const {
        const std::string_view text = rest().substr(std::min(skipped, rest().size()));
        return static_cast<std::size_t>(std::ranges::find_if_not(text, is_decimal_digit) - text.begin());
    }

    /// Takes the next character if it is one of these.
    bool skip(std::string_view characters) {
        const bool matches = !rest().empty() && characters.find(rest().front()) != std::string_view::npos;
        at_ += matches ? 1 : 0;
        return matches;
    }
    bool number(std::size_t fewest, std::size_t most, std::int64_t& value) {
        const std::size_t count = digits_ahead();
        if (count < fewest || count > most)
            return false;
        value = parse_integer(rest().substr(0, count)).value_or(0);
        at_ += count;
        return true;
    }
    void add_fraction(LogStamp& stamp) {
        for (; digits_ahead() > 0; ++at_) {
            stamp.resolution /= 10;
            stamp.time += stamp.resolution * (rest().front() - '0');
        }
    }

private:
    std::string_view line_;
    std::size_t at_;
};

struct Date {
    /// Absent if the order of day and month is in doubt.
    std::optional<WallTime> midnight;
};

/// 2026-01-05, with any of three separators; 05.01.2026; or 01/05/2026.
std::optional<Date> read_date(StampReader& reader) {
    const bool year_is_first = reader.digits_ahead() == 4;
    std::int64_t first = 0;
    std::int64_t month = 0;
    std::int64_t last = 0;
    if (!reader.number(1, 4, first))
        return std::nullopt;
    const std::string_view separator = reader.rest().substr(0, 1);
    if (!reader.skip("-/.") || !reader.number(1, 2, month) || !reader.skip(separator) ||
        !reader.number(year_is_first ? 1 : 4, year_is_first ? 2 : 4, last))
        return std::nullopt;
    const auto year = static_cast<int>(year_is_first ? first : last);
    const auto date =
        std::chrono::year(year) / static_cast<int>(month) / static_cast<int>(year_is_first ? last : first);
    if (year < 1970 || year > 2200)
        return std::nullopt;
    return Date{date.ok() && (year_is_first || separator == ".")
                    ? std::optional<WallTime>(std::chrono::sys_days(date))
                    : std::nullopt};
}

std::optional<LogStamp> read_time_of_day(StampReader& reader) {
    std::int64_t hour = 0;
    std::int64_t minute = 0;
    std::int64_t second = 0;
    if (!reader.number(1, 2, hour) || !reader.skip(":") || !reader.number(2, 2, minute) || !reader.skip(":") ||
        !reader.number(2, 2, second) || hour > 23 || minute > 59 || second > 60)
        return std::nullopt;
    LogStamp stamp{WallTime(hour * 1h + minute * 1min + second * 1s)};
    const std::string_view rest = reader.rest();
    // Some terminal programs put a colon before the milliseconds. Before two digits, it joins bytes.
    if (rest.starts_with(':') && reader.digits_ahead(1) != 3 && rest.size() > 1 && hex_digit(rest[1]) >= 0)
        return std::nullopt;
    if (reader.digits_ahead(1) >= (rest.starts_with('.') ? 1 : 3) && reader.skip(".,:"))
        reader.add_fraction(stamp);
    if (reader.rest().starts_with(" PM") && hour < 12)
        stamp.time += 12h;
    if (reader.rest().starts_with(" AM") && hour == 12)
        stamp.time -= 12h;
    return stamp;
}

/// Z, +01:00 or +0100.
std::optional<Duration> read_zone(StampReader& reader) {
    if (reader.skip("Z"))
        return Duration();
    StampReader ahead = reader;
    const int sign = ahead.rest().starts_with('-') ? -1 : 1;
    std::int64_t hours = 0;
    std::int64_t minutes = 0;
    if (!ahead.skip("+-"))
        return std::nullopt;
    if (ahead.number(4, 4, minutes)) {
        hours = minutes / 100;
        minutes %= 100;
    } else if (!ahead.number(2, 2, hours) || !ahead.skip(":") || !ahead.number(2, 2, minutes)) {
        return std::nullopt;
    }
    reader = ahead;
    return sign * (hours * 1h + minutes * 1min);
}

/// 1767607200.100 or 12.345678, as a line's first word.
std::optional<LogStamp> read_seconds(StampReader& reader) {
    std::int64_t seconds = 0;
    if (!reader.number(1, 10, seconds) || seconds > 7'000'000'000 || reader.digits_ahead(1) < 3 ||
        !reader.skip("."))
        return std::nullopt;
    LogStamp stamp{WallTime(seconds * 1s), seconds >= 1'000'000'000};
    reader.add_fraction(stamp);
    return reader.rest().starts_with('.') ? std::nullopt : std::optional(stamp);
}

/// Whether the digit at `at` starts a word, and is not the next of some bytes with colons between them.
bool may_start_stamp(std::string_view line, std::size_t at) {
    if (!is_decimal_digit(line[at]) || at == 0)
        return is_decimal_digit(line[at]);
    const char before = line[at - 1];
    if (before == ':')
        return at < 3 || hex_digit(line[at - 2]) < 0 || hex_digit(line[at - 3]) < 0;
    return before == 'T' || std::isalnum(static_cast<unsigned char>(before)) == 0;
}

} // namespace

std::optional<LogStamp> take_stamp(std::string& line) {
    constexpr std::size_t most_searched = 120;
    const auto erase = [&line](std::size_t from, const StampReader& reader) {
        line.replace(from, reader.position() - from, reader.position() - from, '~');
    };
    std::optional<WallTime> midnight;
    for (std::size_t at = 0; at < std::min(line.size(), most_searched); ++at) {
        if (!may_start_stamp(line, at))
            continue;
        StampReader reader(line, at);
        if (const auto date = read_date(reader)) {
            midnight = date->midnight;
            reader.skip("T");
            erase(at, reader);
            continue;
        }
        reader = {line, at};
        std::optional<LogStamp> stamp = read_time_of_day(reader);
        if (stamp) {
            const std::optional<Duration> zone = read_zone(reader);
            stamp->has_date = midnight.has_value();
            if (midnight)
                stamp->time = *midnight + stamp->time.time_since_epoch();
            if (midnight)
                stamp->time = zone ? stamp->time - *zone : from_local_clock(stamp->time);
        } else if (line.find_first_not_of(" [(") == at) {
            reader = {line, at};
            stamp = read_seconds(reader);
        }
        if (stamp) {
            erase(at, reader);
            return stamp;
        }
    }
    return std::nullopt;
}

} // namespace mcm
