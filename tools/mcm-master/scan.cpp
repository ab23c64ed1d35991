#include "engine/survey/unit_scan.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "mcm-master/scan_addresses.hpp"

#include <set>

namespace mcm {
namespace {

class ScanCommand final : public OneShot {
public:
    ScanCommand()
        : OneShot("scan", "Find a line's settings, its units, or a unit's registers; only reads",
                  {"mcm-master scan rtu:/dev/ttyUSB0,9600,8N1 --timeout 100ms",
                   "mcm-master scan tcp://127.0.0.1:1502 --units 1-10,255"}) {
        option("--units", "LIST", given_units_, parse_units, "The units to try (1-247)");
        add_unit_option("This unit alone; with --addresses, 1");
        option("--address", "ADDRESS", address_, parse_address, "The one register or bit to ask each for (hr:0)");
        option("--addresses", "RANGE", addresses_.ranges, parse_address_range,
               "Find what one unit has in a range such as hr:0-999; repeatable");
        option("--find", "NUMBER", addresses_.sought, parse_sought,
               "Which address, type, order and scale give about this");
        flag("--template", addresses_.as_template,
             "With --find: print a file that polls the match. Else a template of all --addresses");
        flag("--pairs", addresses_.all_pairs, "With --addresses: try two registers at every hole too");
        add_link_options();
    }

    int run() override {
        const std::vector<Endpoint> candidates = require(line_candidates(source_));
        if (!candidates.empty())
            source_ = format_endpoint(candidates.front());
        take_endpoint();
        const bool of_addresses = !addresses_.ranges.empty() || addresses_.sought;
        if (!of_addresses && (addresses_.as_template || addresses_.all_pairs))
            throw StartError(
                "--template and --pairs need something to look for; add --addresses hr:0-999, or --find");
        if (of_addresses && link_.quirks().has(Quirk::wide_registers))
            throw StartError("--addresses needs one word to a register; with that quirk, use read");
        if (!endpoint_.route.empty() && !of_addresses)
            throw StartError("a route leads to one node; to scan a segment, give its directory alone");
        if (given_units_ && (given_unit_ || of_addresses))
            throw StartError(of_addresses ? "--addresses looks at one unit; give --unit, not --units"
                                          : "give --unit or --units, not both");
        units_ = given_unit_ || of_addresses ? UnitSet().set(number(unit_))
                                             : given_units_.value_or(*parse_units("1-247"));
        if (endpoint_.is_broadcast(Unit::broadcast, link_.quirks()))
            units_.reset(0);
        if (units_.none())
            throw StartError("unit 0 is a broadcast, which nobody answers; give other units");

        Runtime runtime({.format = link_.format, .rows_only = true});
        if (!candidates.empty() && !find_line(runtime, candidates))
            return runtime.finish(found_failure);
        addresses_.port = port_for(endpoint_);
        std::optional<BlockingClient> client(std::in_place, runtime, addresses_.port, link_.trace);
        const bool found = of_addresses ? scan_addresses(runtime, *client, unit_, addresses_, !link_.timeout)
                                        : scan_units(runtime, *client) || !candidates.empty();
        client.reset();
        return runtime.finish_job(found ? success : found_failure);
    }

private:
    Request probe(Unit unit) const {
        return {0, unit, read_request(unit, address_.table, address_.offset, 1).pdu, Width::either};
    }

    /// Leaves in endpoint_ the settings at which a unit answers.
    bool find_line(Runtime& runtime, std::span<const Endpoint> candidates) {
        link_.timeout = link_.timeout.value_or(200ms);
        Progress progress;
        std::set<std::size_t> refused;
        for (const LineTrial& trial : line_trials(candidates.size(), units_)) {
            endpoint_ = candidates[trial.candidate];
            try {
                if (!refused.contains(trial.candidate) && !runtime.has_ended() &&
                    try_line(runtime, trial.units, progress))
                    return true;
            } catch (const StartError& error) {
                // The port works, but cannot have this rate or parity.
                if (trial.candidate == 0)
                    throw;
                refused.insert(trial.candidate);
                progress.clear();
                say(error.what());
            }
        }
        progress.clear();
        say(runtime.has_ended()
                ? "no unit has answered so far"
                : "no unit answered at any of the usual settings; check the wiring, and try a longer --timeout");
        return false;
    }

    bool try_line(Runtime& runtime, std::span<const Unit> units, Progress& progress) {
        BlockingClient client(runtime, port_for(endpoint_), link_.trace);
        const std::string link = format_endpoint(endpoint_);
        for (const Unit unit : units) {
            progress.show(fmt::format("trying unit {} at {}", number(unit), link));
            const Answer answer = client.ask(probe(unit));
            if (answer.outcome.status == Status::cannot_connect)
                throw StartError(answer.outcome.error);
            if (!answer.outcome.answered())
                continue;
            progress.clear();
            say(fmt::format("unit {} answers at {}", number(unit), printable(link)));
            found_link_ = link;
            first_found_ = unit;
            return true;
        }
        return false;
    }

    bool scan_units(Runtime& runtime, BlockingClient& client) {
        Progress progress;
        std::vector<Unit> order;
        for (std::size_t index = 0; index < units_.size(); ++index)
            if (units_[index])
                order.insert(static_cast<Unit>(index) == first_found_ ? order.begin() : order.end(),
                             static_cast<Unit>(index));
        for (const Unit& unit : order) {
            progress.show(fmt::format("tried {} of {} units; found {}", &unit - order.data(), order.size(),
                                      found_.none() ? "none yet" : format_units(found_)));
            const Answer answer = client.ask(probe(unit));
            progress.clear();
            if (!runtime.has_ended())
                add_unit(runtime, client, answer);
            runtime.flush();
            if (answer.is_final())
                return found_.any();
        }
        if (found_.none())
            say(fmt::format("no unit answered{}",
                            endpoint_.is_serial() ? "; check the wiring, or find the baud rate and parity with " +
                                                        printable(split(source_, ',').front()) + ",auto"
                                                  : ""));
        return found_.any();
    }

    void add_unit(Runtime& runtime, BlockingClient& client, const Answer& answer) {
        const Outcome& outcome = answer.outcome;
        const unsigned unit = number(answer.request.unit);
        if (!outcome.unit_answered()) {
            if (!outcome.answered() && outcome.status != Status::no_reply)
                say(fmt::format("unit {}: {}", unit, outcome.error));
            return;
        }
        found_.set(unit);

        Row row{"transaction"};
        row.time(std::chrono::system_clock::now())
            .number("unit", unit)
            .number("function", number(read_function(address_.table)));
        row.text("table", name_of(address_.table)).number("address", address_.offset).number("count", 1);
        // The other formats take their columns from the first row, so there every row has them all.
        const bool sparse = runtime.format() == Format::json;
        if (outcome.ok() || !sparse)
            row.words("values", answer.values);
        row.number("status", code(outcome.status)).ms("ms", answer.elapsed.value_or(Duration{}));
        if (!outcome.ok() || !sparse)
            row.text("error", outcome.error);
        if (!found_link_.empty())
            row.text("link", found_link_);
        add_identity(client.as_function(), answer.request.unit, !sparse, row);
        runtime.record(row);
    }

    std::optional<UnitSet> given_units_;
    UnitSet units_;
    Address address_;
    AddressScan addresses_;
    UnitSet found_;
    /// What auto has found.
    std::string found_link_;
    std::optional<Unit> first_found_;
};

} // namespace

std::unique_ptr<cli::Command> scan_command() {
    return std::make_unique<ScanCommand>();
}

} // namespace mcm
