#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"
#include "protocol/modbus/quirk.hpp"

namespace mcm {
namespace {

class ExplainCommand final : public TextCommand {
public:
    ExplainCommand()
        : TextCommand("explain", "Say what a status code, rule or quirk means, and what to do",
                      {"mcm-cfg explain -11", "mcm-cfg explain read-overlap"}) {
        for (const Rule& rule : all_rules)
            rules_.push_back(rule.name);
        rules_.insert(rules_.end(), quirk_names.begin(), quirk_names.end());
        argument("TOPIC", topic_, cli::any_text, "A status code, or the name of a rule or quirk")
            .needed()
            .offering(rules_);
    }

    int run() override {
        if (const auto number = parse_integer(topic_)) {
            // In an error list, a negative code may have been read as an unsigned word.
            const StatusInfo* status =
                *number >= -32768 && *number <= 65535 ? find_status(static_cast<std::int16_t>(*number)) : nullptr;
            if (status == nullptr && (*number >> 8U == 2 || *number >> 8U == 4))
                throw StartError(fmt::format(
                    "{:#06x} is a {} error of the MVI56-MBP; its page, modules/mvi56-mbp.md, lists them", *number,
                    *number >> 8U == 2 ? "routing" : "configuration"));
            if (status == nullptr)
                throw StartError(fmt::format("{} is no status of ours; from 12 to 252 it is an exception that the "
                                             "device's manual explains, and mcm-records(5) lists the rest",
                                             *number));
            return deliver(
                fmt::format("{}: {}\n\n{}\n{}\n", status->code, status->title, status->cause, status->cure));
        }
        if (const auto quirk = parse_choice<Quirk>("quirk", topic_, quirk_names)) {
            const QuirkInfo& info = info_of(*quirk);
            return deliver(fmt::format(
                "{} (quirk)\n\nFor a device where {}.\n{}\n{}To play it, mcm-slave {}.\n", info.name,
                fmt::format("{0}: --quirk {1}, or quirks = ['{1}']", info.oddity, info.name), info.effect,
                info.risk.empty() ? "" : fmt::format("What can go unnoticed: {}\n", info.risk), info.played));
        }
        const Rule* rule = find_rule(lower(topic_));
        if (rule == nullptr)
            throw StartError(unknown("rule or quirk", topic_, rules_).message);
        const std::string allow = fmt::format(
            "To accept it, put allow = [\"{}\"] in the command or tag, or in [module] for the whole file.\n",
            rule->name);
        return deliver(fmt::format("{} ({})\n\n{}\n{}\n{}", rule->name, name_of(rule->severity), rule->meaning,
                                   rule->cure, rule->severity != Severity::error ? allow : ""));
    }

private:
    std::vector<std::string_view> rules_;
    std::string topic_;
};

} // namespace

std::unique_ptr<cli::Command> explain_command() {
    return std::make_unique<ExplainCommand>();
}

} // namespace mcm
