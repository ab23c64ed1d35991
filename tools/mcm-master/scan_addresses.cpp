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

class AddressScanner {
public:
    AddressScanner(Runtime& runtime, BlockingClient& client, Unit unit, const AddressScan& scan, bool adapts)
        : runtime_(runtime), client_(client), unit_(unit), scan_(scan), adapts_(adapts) {}

    bool run() {
        if (scan_.ranges.empty() && scan_.sought)
            look_in_usual_ranges(*scan_.sought);
        else
            look_in(scan_.ranges);
        if (runs_.empty() && is_complete_)
            say(slowest_ ? "nothing there can be read; try another range or table, or --pairs" : "no answer came");
        if (runs_.empty())
            return false;
        if (scan_.sought)
            return report_matches(runtime_, unit_, runs_, *scan_.sought, scan_) && is_complete_;
        if (scan_.as_template)
            runtime_.print(write_toml(template_of(surveys_)));
        return is_complete_;
    }

private:
    Answer ask(const Request& request) {
        progress_.show(fmt::format("request {}, at address {}", ++requests_, word_at(request.pdu.bytes(), 1)));
        Answer answer = client_.ask(request);
        progress_.clear();
        if (answer.outcome.unit_answered())
            slowest_ = std::max(slowest_, answer.elapsed);
        // Where holes are refused, silence is more likely a register that is slow to fetch.
        refuses_holes_ |=
            word_at(request.pdu.bytes(), 3) == 1 && answer.outcome.unit_answered() && !answer.outcome.ok();
        if (slowest_ && adapts_)
            client_.set_timeout(refuses_holes_ ? 1s : std::clamp<Duration>(*slowest_ * 10, 200ms, 1s));
        if (!slowest_ && requests_ == 8)
            say(fmt::format("unit {} has not answered yet; it is silent at these addresses, or not there",
                            number(unit_)));
        return answer;
    }
    Ask asker() { return std::bind_front(&AddressScanner::ask, this); }

    void look_in(std::span<const AddressRange> ranges) {
        const bool are_our_choice = scan_.ranges.empty();
        for (const AddressRange& range : ranges) {
            const Survey& survey = surveys_.emplace_back(survey_addresses(asker(), unit_, range, scan_.all_pairs));
            // A device need not have both of the tables that we chose.
            if (are_our_choice && survey.lacks_table)
                continue;
            std::ranges::copy(survey.runs, std::back_inserter(runs_));
            say_findings(survey, range.table, unit_, !scan_.sought);
            is_complete_ &= survey.ending || runtime_.has_lost_reader();
            if (!scan_.sought && !scan_.as_template)
                print_runs(runtime_, unit_, survey);
            if (are_our_choice && !is_complete_)
                return;
        }
    }

    void look_in_usual_ranges(Sought sought) {
        say(fmt::format("looking in hr and ir at {}", describe_usual_ranges()));
        const UsualRanges usual = sample_usual_ranges(asker(), unit_);
        look_in(usual.promising);
        // Each hole of a device that meets them with silence would take a timeout.
        if (is_complete_ && refuses_holes_ && find_matches(runs_, sought).empty())
            look_in(usual.others);
    }

    Runtime& runtime_;
    BlockingClient& client_;
    Unit unit_;
    const AddressScan& scan_;
    bool adapts_;
    Progress progress_;
    std::size_t requests_ = 0;
    std::optional<Duration> slowest_;
    bool refuses_holes_ = false;
    std::vector<Survey> surveys_;
    std::vector<Run> runs_;
    bool is_complete_ = true;
};

} // namespace

bool scan_addresses(Runtime& runtime, BlockingClient& client, Unit unit, const AddressScan& scan, bool adapts) {
    return AddressScanner(runtime, client, unit, scan, adapts).run();
}

} // namespace mcm
