#include "mcm-master/scan_addresses.hpp"
#include "base/text.hpp"
#include "config/model/toml_writer.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"

namespace mcm {

namespace {

Row row_at(std::string_view type, Unit unit, Address address) {
    return Row{type}
        .number("unit", number(unit))
        .text("table", name_of(address.table))
        .number("address", address.offset);
}

void say_findings(const Survey& survey, Table table, Unit unit, bool with_limit) {
    if (!survey.runs.empty() && with_limit)
        say(fmt::format("the largest read of {} that unit {} takes is {}{}", name_of(table), number(unit),
                        survey.is_limit ? "" : "at least ", survey.largest_read));
    if (!survey.odd_refusal.empty())
        say(fmt::format("addresses that four times gave {} were taken for holes", survey.odd_refusal));
    if (survey.silent > 0 && !survey.runs.empty())
        say(fmt::format(
            "silence was taken for a hole at {} of the addresses; for a slow device, give a longer --timeout",
            survey.silent));
    if (!survey.ending)
        say(fmt::format("the scan is incomplete: {}", survey.ending.error().message));
}

void print_runs(Runtime& runtime, Unit unit, const Survey& survey) {
    for (const Run& run : survey.runs) {
        Row row = row_at("range", unit, run.address).number("count", run.values.size());
        if (survey.is_limit && runtime.format() == Format::json)
            row.number("max_count", survey.largest_read);
        runtime.record(row.words("values", run.values));
    }
}

bool print_matches(Runtime& runtime, Unit unit, std::span<const Run> runs, Sought sought) {
    constexpr std::size_t most_shown = 20;
    const std::vector<Match> matches = find_matches(runs, sought);
    for (const Match& match : std::span(matches).first(std::min(matches.size(), most_shown)))
        runtime.record(row_at("match", unit, match.address)
                           .text("as", format_type(match.codec.type))
                           .text("order", order_names[static_cast<std::size_t>(match.codec.order)])
                           .add("scale", Value(match.codec.scale))
                           .add("value", match.value));
    if (matches.size() > most_shown)
        say(fmt::format("and {} less likely; a number with more digits has fewer", matches.size() - most_shown));
    if (matches.empty())
        say(fmt::format("nothing there gives about {}; try another range or table, or --pairs", sought.value));
    return !matches.empty();
}

} // namespace

bool scan_addresses(Runtime& runtime, BlockingClient& client, Unit unit, const AddressScan& scan, bool adapts) {
    Progress progress;
    std::size_t requests = 0;
    std::optional<Duration> slowest;
    bool refuses_holes = false;
    const Ask ask = [&](const Request& request) {
        progress.show(fmt::format("request {}, at address {}", ++requests, word_at(request.pdu.bytes(), 1)));
        Answer answer = client.ask(request);
        progress.clear();
        if (answer.outcome.unit_answered())
            slowest = std::max(slowest, answer.elapsed);
        // Where holes are refused, silence is more likely a register that is slow to fetch.
        refuses_holes |=
            word_at(request.pdu.bytes(), 3) == 1 && answer.outcome.unit_answered() && !answer.outcome.ok();
        if (slowest && adapts)
            client.set_timeout(refuses_holes ? 1s : std::clamp<Duration>(*slowest * 10, 200ms, 1s));
        if (!slowest && requests == 8)
            say(fmt::format("unit {} has not answered yet; it is silent at these addresses, or not there",
                            number(unit)));
        return answer;
    };

    std::vector<Survey> surveys;
    std::vector<Run> runs;
    bool complete = true;
    for (const AddressRange& range : scan.ranges) {
        const Survey& survey = surveys.emplace_back(survey_addresses(ask, unit, range, scan.all_pairs));
        std::ranges::copy(survey.runs, std::back_inserter(runs));
        say_findings(survey, range.table, unit, !scan.sought);
        complete &= survey.ending || runtime.has_lost_reader();
        if (!scan.sought && !scan.as_template)
            print_runs(runtime, unit, survey);
    }
    if (runs.empty() && complete)
        say(slowest ? "nothing there can be read; try another range or table, or --pairs" : "no answer came");
    if (scan.as_template && !runs.empty())
        runtime.print(write_toml(template_of(surveys)));
    return !runs.empty() && (!scan.sought || print_matches(runtime, unit, runs, *scan.sought)) && complete;
}

} // namespace mcm
