#include "base/time.hpp"

#include "base/text.hpp"

#include <array>
#include <cmath>
#include <ctime>

namespace mcm {
namespace {

struct TimeUnit {
    std::string_view name;
    Duration length;
};

constexpr std::array<TimeUnit, 6> time_units{
    {{"d", 24h}, {"h", 1h}, {"m", 1min}, {"s", 1s}, {"ms", 1ms}, {"us", 1us}}};
constexpr Duration longest = 366 * 24h;

void put_digits(std::span<char> field, long long value) {
    for (auto digit = field.rbegin(); digit != field.rend(); ++digit, value /= 10)
        *digit = static_cast<char>('0' + value % 10);
}

} // namespace

Result<Duration> parse_duration(std::string_view text) {
    text = trim(text);
    const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
    const auto number = parse_real(text.substr(0, digits));
    const std::string suffix = lower(trim(text.substr(digits)));
    if (number && suffix.empty())
        return fail(R"({} has no unit; write "{}ms" or "{}s")", quote(text), *number, *number);
    for (const TimeUnit& unit : time_units) {
        if (!number || (suffix != unit.name && !(suffix == "min" && unit.name == "m")))
            continue;
        const double microseconds = std::round(*number * static_cast<double>(unit.length / 1us));
        if (microseconds > static_cast<double>(longest / 1us))
            return fail("{} is longer than a year", quote(text));
        return Duration(std::chrono::microseconds(static_cast<std::int64_t>(microseconds)));
    }
    return fail("{} is not a duration; write a number and a unit, such as 250ms, 2s or 1m", quote(text));
}

std::string format_duration(Duration duration) {
    if (duration == Duration::zero())
        return "0ms";
    for (const TimeUnit& unit : time_units)
        if (duration % unit.length == Duration::zero())
            return fmt::format("{}{}", duration / unit.length, unit.name);
    return fmt::format("{}us", duration / 1us);
}

std::string describe(Duration duration) {
    const double ms = milliseconds(duration);
    return ms < 1000 ? fmt::format("{:.1f} ms", ms) : fmt::format("{:.2f} s", ms / 1000);
}

void append_time(std::string& text, WallTime time) {
    const auto midnight = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date(midnight);
    const long long ms = (time - midnight) / 1ms;
    const std::size_t start = text.size();
    text += "0000-00-00T00:00:00.000Z";
    const std::span<char> stamp = std::span(text).subspan(start);
    put_digits(stamp.subspan(0, 4), static_cast<int>(date.year()));
    put_digits(stamp.subspan(5, 2), static_cast<unsigned>(date.month()));
    put_digits(stamp.subspan(8, 2), static_cast<unsigned>(date.day()));
    put_digits(stamp.subspan(11, 2), ms / 3'600'000);
    put_digits(stamp.subspan(14, 2), ms / 60'000 % 60);
    put_digits(stamp.subspan(17, 2), ms / 1000 % 60);
    put_digits(stamp.subspan(20, 3), ms % 1000);
}

std::string format_time(WallTime time) {
    std::string text;
    append_time(text, time);
    return text;
}

std::string format_calendar(const std::string& pattern, WallTime time, bool local) {
    const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
    std::tm fields{};
    (local ? ::localtime_r : ::gmtime_r)(&seconds, &fields);
    std::string text(pattern.size() * 32 + 1, '\0');
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    text.resize(std::strftime(text.data(), text.size(), pattern.c_str(), &fields));
#pragma GCC diagnostic pop
    return text;
}

WallTime from_local_clock(WallTime shown) {
    const std::time_t seconds = std::chrono::system_clock::to_time_t(shown);
    std::tm fields{};
    ::gmtime_r(&seconds, &fields);
    fields.tm_isdst = -1;
    return shown + std::chrono::seconds(std::mktime(&fields) - seconds);
}

std::optional<WallTime> parse_time(std::string_view text) {
    constexpr std::size_t offset_size = std::string_view("+01:00").size();
    if (const std::size_t sign = text.find_last_of("+-");
        text.size() > offset_size && sign == text.size() - offset_size && text[sign + 3] == ':') {
        const auto local = parse_time(std::string(text.substr(0, sign)) + 'Z');
        const auto offset = parse_time(fmt::format("1970-01-01T{}:00Z", text.substr(sign + 1)));
        if (!local || !offset)
            return std::nullopt;
        return text[sign] == '+' ? *local - offset->time_since_epoch() : *local + offset->time_since_epoch();
    }
    const auto parts = words_of(text, "-T:Z");
    if (parts.size() != 6 || !text.ends_with('Z'))
        return std::nullopt;
    std::array<int, 5> fields{};
    for (std::size_t index = 0; index < fields.size(); ++index) {
        const auto field = parse_integer(parts[index]);
        if (!field || *field > (index == 0 ? 2200 : 59))
            return std::nullopt;
        fields[index] = static_cast<int>(*field);
    }
    const auto seconds = parse_real(parts[5]);
    const auto date = std::chrono::year(fields[0]) / fields[1] / fields[2];
    if (!seconds || !(*seconds >= 0 && *seconds < 61) || fields[0] < 1970 || !date.ok())
        return std::nullopt;
    return std::chrono::sys_days(date) + fields[3] * 1h + fields[4] * 1min + std::llround(*seconds * 1e6) * 1us;
}

} // namespace mcm
