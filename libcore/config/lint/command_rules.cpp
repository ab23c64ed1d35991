#include "config/lint/lint.hpp"
#include "config/plan/usage.hpp"

#include <cmath>

namespace mcm {
namespace {

/// The rules for one command by itself.
class CommandLinter {
public:
    CommandLinter(const Command& command, const Port& port, const Config& config, Findings& findings)
        : command_(command), port_(port), config_(config), findings_(findings),
          operation_(operation_of(command, port, config.profile())) {}

    void run() {
        if (!own_link(command_, port_) && !port_.link && !command_.origin.has("link") && !port_.origin.has("link"))
            findings_.add("missing-key", at("link"), "neither this command nor its port has a link; add one");
        if (command_.origin.refused("function"))
            return;
        if (!is_list_function(command_.function, config_.profile())) {
            findings_
                .add("bad-function", at("function"), "a command cannot use function {}; use 1 to 6, 15 or 16",
                     command_.function)
                .with(Status::bad_function);
            return;
        }
        if (!command_.origin.refused("count") && check_count()) {
            check_address();
            check_db();
            check_swap();
        }
        if (const auto table = table_of(operation_.function))
            lint_reference({*table, operation_.address}, at("address"), findings_);
        check_direction();
        check_override();
    }

private:
    Position at(std::string_view key) const { return command_.origin.at(key); }
    bool writes() const { return is_write(operation_.function); }

    /// Whether the words come in pairs. A read in the Enron range is expected to get two for each register.
    bool has_pairs() const {
        return operation_.values() % 2 == 0 ||
               (operation_.function == Function::read_holding_registers && command_.enron != false &&
                port_.width_at({Table::holding, operation_.address}) == Width::enron);
    }

    std::string_view items() const {
        if (operation_.on_bits())
            return "bits";
        return operation_.width == Width::enron ? "Enron registers" : "registers";
    }

    bool check_count() {
        const std::size_t most = max_count(operation_, config_.profile());
        if (operation_.count == 0)
            findings_.add("count-range", at("count"), "count is 0; give 1 to {}", most).with(Status::bad_count);
        else if (operation_.count > most)
            findings_
                .add("count-range", at("count"), "function {} {} at most {} {}, not {}; split the command",
                     command_.function, writes() ? "writes" : "reads", most, items(), command_.count)
                .with(Status::bad_count);
        return operation_.count > 0 && operation_.count <= most;
    }

    void check_swap() {
        if (command_.swap != Swap::none && operation_.on_bits())
            findings_.add("unused-key", at("swap"), "function {} moves bits, which are never swapped; remove swap",
                          command_.function);
        else if (swaps_words(command_.swap) && !has_pairs())
            findings_.add("odd-swap", at("swap"), "words are swapped in pairs, and the count is {}; make it even",
                          operation_.count);
    }

    void check_address() {
        const auto table = table_of(operation_.function);

        const auto start = port_.enron_start();
        if (start && table == Table::holding && !command_.enron && operation_.address < *start &&
            operation_.address + operation_.count > *start)
            findings_.add("enron-boundary", at("count"),
                          "the command runs from plain registers into the Enron range at {}; split it there",
                          *start);
        if (std::size_t{operation_.address} + operation_.count > table_size)
            findings_.add("address-range", at("address"), "{} {} from address {} run past 65535; lower the count",
                          operation_.count, items(), command_.address);
    }

    void check_db() {
        const Profile& profile = config_.profile();
        const auto region = region_of(command_, port_, profile);
        if (!region) {
            if (profile.habits.needs_db && !command_.origin.has("db"))
                findings_
                    .add("missing-key", at("db"), "a command of the {} needs a db; add its database address",
                         profile.name)
                    .with(Status::too_few_parameters);
            return;
        }
        // A module with configuration words above the user's lets commands reach them.
        if (region->end_word() > config_.database_words())
            findings_
                .add("db-range", at("db"),
                     "the command uses {}, and the database ends at word {}; lower db or count", describe(*region),
                     config_.database_words() - 1)
                .with(Status::bad_db);
        else if (region->bits() && region->first() >= profile.bit_addresses)
            findings_
                .add("db-range", at("db"), "the {} takes bit addresses up to {}, not {}; use a lower word",
                     profile.name, profile.bit_addresses - 1, region->first())
                .with(Status::bad_db);
    }

    void check_direction() {
        if (writes())
            return;
        const auto& link = command_.link ? command_.link : port_.link;
        if (link && link->is_broadcast(operation_.unit, port_.quirks_of(*link, operation_.unit)))
            findings_
                .add("broadcast-read", at("unit"),
                     "unit 0 is a broadcast, which nobody answers; give the unit to read from, or if the device "
                     "does answer, quirks = [\"unit-zero\"]")
                .with(Status::bad_unit);
        if (command_.enable == Enable::on_change)
            findings_
                .add("on-change-read", at("enable"),
                     "on-change is for writes, and function {} reads; use continuous", command_.function)
                .with(Status::bad_enable);
    }

    void check_override() {
        if (is_null(command_.on_error))
            return;
        const auto number = as_number(command_.on_error);
        const bool is_float = std::holds_alternative<double>(command_.on_error);
        const auto report = [this](std::string_view message) {
            findings_.add("bad-override", at("on_error"), "{}", message).with(Status::bad_enable);
        };
        if (writes())
            report("on_error replaces what a failed read would have stored; remove it from this write");
        else if (!command_.db && !command_.origin.has("db"))
            report("on_error is stored in the database; give the command a db");
        else if (!number)
            report("on_error takes a number; leave out the quotes");
        else if (is_float && (operation_.on_bits() || !has_pairs()))
            report(
                "a float fills pairs of words, and this command has no even number of them; give a whole number");
        else if (is_float ? std::isfinite(*number) && std::abs(*number) > 3.4e38L
                          : *number < -32768 || *number > 65535)
            report("on_error does not fit; give -32768 to 65535 for a word, or a number with a point for a float");
    }

    const Command& command_;
    const Port& port_;
    const Config& config_;
    Findings& findings_;
    Operation operation_;
};

} // namespace

void lint_command(const Command& command, const Port& port, const Config& config, Findings& findings) {
    CommandLinter(command, port, config, findings).run();
}

} // namespace mcm
