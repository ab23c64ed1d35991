#include "engine/survey/unit_scan.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "engine/survey/sunspec.hpp"
#include "protocol/modbus/identification.hpp"

#include <algorithm>

namespace mcm {

namespace {

std::string trimmed_text(Bytes bytes) {
    const std::string text(trim(split(text_of(bytes), '\0').front()));
    return device_text(text);
}

/// The reply's layout is the maker's own, so this is its longest stretch of text, or else all of it in hexadecimal.
std::string server_id(Bytes data) {
    std::string text(text_of(data));
    std::ranges::replace_if(text, [](char c) { return c < ' ' || c > '~'; }, '\n');
    const std::string_view longest = std::ranges::max(split(text, '\n'), {}, &std::string_view::size);
    return longest.size() >= 3 ? std::string(trim(longest)) : to_hex(data);
}

} // namespace

void add_identity(const Ask& ask, Unit unit, bool every_field, Row& row) {
    const auto add = [&](std::string_view key, const std::string& text) {
        if (every_field || !text.empty())
            row.text(key, text);
    };
    const Answer report = ask({0, unit, Pdu(ByteBuffer{number(Function::report_server_id)})});
    add("server_id",
        report.outcome.ok() && report.reply.size() > 2 ? server_id(Bytes(report.reply).subspan(2)) : "");

    const Answer objects = ask({0, unit, Pdu(identification_request(IdentificationLevel::basic, 0))});
    const auto page = objects.outcome.ok() ? parse_identification(objects.reply) : std::nullopt;
    constexpr std::array<std::string_view, 3> names{"vendor", "product", "revision"};
    for (std::size_t id = 0; id < names.size(); ++id)
        add(names[id], page && page->objects.contains(id) ? trimmed_text(page->objects.at(id)) : "");

    Answer last;
    const auto marker = sunspec::find_marker(ask, unit, last);
    add("sunspec", marker ? fmt::format("hr:{}", *marker) : "");
}

Result<std::vector<Endpoint>> line_candidates(std::string_view text) {
    const auto parts = split(text, ',');
    if (parts.size() < 2 || lower(parts.back()) != "auto")
        return std::vector<Endpoint>();
    const Result<Endpoint> base = parse_endpoint(text.substr(0, text.rfind(',')));
    if (!base || !base->is_serial())
        return base ? fail("auto is for a serial line, as in rtu:/dev/ttyUSB0,auto") : base.error();
    const std::vector<int> rates = parts.size() > 2
                                       ? std::vector{static_cast<int>(base->format.baud)}
                                       : std::vector{9600, 19200, 38400, 115200, 4800, 2400, 57600, 1200};
    const std::vector<std::string_view> formats = base->framing == Framing::ascii
                                                      ? std::vector<std::string_view>{"7E1", "8N1", "7O1", "7N2"}
                                                      : std::vector<std::string_view>{"8N1", "8E1", "8O1", "8N2"};
    std::multimap<std::size_t, Endpoint> ranked;
    for (std::size_t rate = 0; rate < rates.size(); ++rate)
        for (std::size_t format = 0; format < formats.size(); ++format)
            ranked.emplace((rate + 1) * (1 + format * format),
                           *parse_endpoint(fmt::format("{},{},{}", parts[0], rates[rate], formats[format])));
    std::vector<Endpoint> candidates;
    for (const auto& [rank, endpoint] : ranked)
        candidates.push_back(endpoint);
    return candidates;
}

std::vector<LineTrial> line_trials(std::size_t candidates, const UnitSet& units) {
    std::vector<Unit> likeliest;
    UnitSet left = units;
    const auto take = [&](std::size_t unit) {
        if (left[unit])
            likeliest.push_back(static_cast<Unit>(unit));
        left.reset(unit);
    };
    // What makers set at the factory.
    for (const std::size_t unit : {1U, 2U, 3U, 247U, 10U, 100U, 126U})
        take(unit);
    for (std::size_t unit = 0; unit < left.size(); ++unit)
        take(unit);

    std::vector<LineTrial> trials;
    std::vector<std::size_t> tried(candidates);
    for (std::size_t share = 1; tried.back() < likeliest.size(); share *= 2) {
        for (std::size_t index = 0; index < candidates; ++index) {
            const std::size_t reach = std::min(likeliest.size(), (share + index) / (index + 1));
            const auto more = std::span(likeliest).first(reach).subspan(std::exchange(tried[index], reach));
            if (!more.empty())
                trials.push_back({index, {more.begin(), more.end()}});
        }
    }
    return trials;
}

} // namespace mcm
