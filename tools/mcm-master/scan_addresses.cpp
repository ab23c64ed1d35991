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

/// A file that polls the likeliest match. The next few stand in comments.
std::string file_for(std::span<const Match> matches, Unit unit, Port port) {
    constexpr std::size_t most_others = 5;
    const Match& best = matches.front();
    port.tags = {{.name = "value",
                  .unit = number(unit),
                  .address = best.address,
                  .codec = best.codec,
                  .comment = fmt::format("read {} when it was found", format_value(best.value))}};
    if (meant_as_reference(best.address))
        port.tags.front().allow = {"reference-as-offset"};
    std::string text =
        "# Found by mcm-master scan. A match can be chance, so check that it moves with the display.\n";
    for (const Match& other : matches.subspan(1, std::min(matches.size() - 1, most_others)))
        text += fmt::format("# Less likely: address = \"{}\", type = \"{}\", order = \"{}\", scale = {} reads {}\n",
                            format_address(other.address), format_type(other.codec.type),
                            order_names[static_cast<std::size_t>(other.codec.order)], other.codec.scale,
                            format_value(other.value));
    return text + '\n' + write_toml(Config{.ports = {std::move(port)}});
}

void print_matches(Runtime& runtime, Unit unit, std::span<const Match> matches) {
    constexpr std::size_t most_shown = 20;
    for (const Match& match : matches.first(std::min(matches.size(), most_shown)))
        runtime.record(row_at("match", unit, match.address)
                           .text("as", format_type(match.codec.type))
                           .text("order", order_names[static_cast<std::size_t>(match.codec.order)])
                           .add("scale", Value(match.codec.scale))
                           .add("value", match.value));
    if (matches.size() > most_shown)
        say(fmt::format("and {} less likely; a number with more digits has fewer", matches.size() - most_shown));
}

/// False if there is none.
bool report_matches(Runtime& runtime, Unit unit, std::span<const Run> runs, Sought sought,
                    const AddressScan& scan) {
    const std::vector<Match> matches = find_matches(runs, sought);
    if (matches.empty())
        say(fmt::format("nothing there gives about {}; try another range or table{}, or --pairs", sought.value,
                        scan.ranges.empty() ? " with --addresses" : ""));
    else if (scan.as_template)
        runtime.print(file_for(matches, unit, scan.port));
    else
        print_matches(runtime, unit, matches);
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
    const auto look_in = [&](std::span<const AddressRange> ranges) {
        for (const AddressRange& range : ranges) {
            const Survey& survey = surveys.emplace_back(survey_addresses(ask, unit, range, scan.all_pairs));
            // A device need not have both of the tables that we chose.
            if (scan.ranges.empty() && survey.lacks_table)
                continue;
            std::ranges::copy(survey.runs, std::back_inserter(runs));
            say_findings(survey, range.table, unit, !scan.sought);
            complete &= survey.ending || runtime.has_lost_reader();
            if (!scan.sought && !scan.as_template)
                print_runs(runtime, unit, survey);
            if (scan.ranges.empty() && !complete)
                return;
        }
    };
    look_in(scan.ranges);
    if (scan.ranges.empty() && scan.sought) {
        say(fmt::format("looking in hr and ir at {}", describe_usual_ranges()));
        const UsualRanges usual = sample_usual_ranges(ask, unit);
        look_in(usual.promising);
        // Each hole of a device that meets them with silence would take a timeout.
        if (complete && refuses_holes && find_matches(runs, *scan.sought).empty())
            look_in(usual.others);
    }
    if (runs.empty() && complete)
        say(slowest ? "nothing there can be read; try another range or table, or --pairs" : "no answer came");
    if (runs.empty())
        return false;
    if (scan.sought)
        return report_matches(runtime, unit, runs, *scan.sought, scan) && complete;
    if (scan.as_template)
        runtime.print(write_toml(template_of(surveys)));
    return complete;
}

} // namespace mcm
