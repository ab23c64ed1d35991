#pragma once

#include "base/text.hpp"

#include <functional>
#include <memory>

// The programs describe their command lines in these terms. This folder alone includes CLI11, which is slow to
// compile, and hands it the description; it also writes shell completions from it.

namespace mcm::cli {

/// What a shell should offer for a value.
enum class Hint : std::uint8_t { none, file, endpoint, endpoint_or_file, tag };

/// The headings under which help lists the options, in this order.
enum class Group : std::uint8_t {
    common,
    filters,
    files,
    mqtt,
    clients,
    serial_line,
    tls,
    devices,
    dial_in,
    menu,
    faults
};
inline constexpr std::array<std::string_view, 11> group_headings{
    "Options",    "Filters",         "Files",
    "MQTT",       "Clients",         "Serial line",
    "TLS",        "Unusual devices", "Devices that dial in",
    "Debug menu", "Faults"};

struct Option {
    /// "--unit", "-o,--output", or in capitals a positional argument.
    std::string name;
    /// What the help calls the value. Empty for a flag and for a positional argument.
    std::string value;
    std::string help;
    std::function<Result<>(const std::string&)> set;
    bool required = false;
    bool repeats = false;
    Hint hint = Hint::none;
    std::vector<std::string_view> choices{};
    Group group = Group::common;
    /// Given twice, it would be read as asking for both.
    bool is_single = false;

    bool is_positional() const { return !name.starts_with('-'); }
    bool is_flag() const { return !is_positional() && value.empty(); }

    /// The last of its names.
    std::string long_name() const { return name.substr(name.rfind(',') + 1); }

    Option& needed() {
        required = true;
        return *this;
    }
    Option& only_once() {
        is_single = true;
        return *this;
    }

    Option& under(Group heading) {
        group = heading;
        return *this;
    }
    Option& offering(Hint what) {
        hint = what;
        return *this;
    }
    Option& offering(std::span<const std::string_view> names) {
        choices.assign(names.begin(), names.end());
        return *this;
    }
};

/// A subcommand, or the whole of a program that has none.
class Command {
public:
    Command(std::string name, std::string summary, std::vector<std::string> examples)
        : name_(std::move(name)), summary_(std::move(summary)), examples_(std::move(examples)) {}
    virtual ~Command() = default;
    Command(const Command&) = delete;
    Command& operator=(const Command&) = delete;

    /// Called once the options are set. Returns the exit status, or throws StartError.
    virtual int run() = 0;

    const std::string& name() const { return name_; }
    const std::string& summary() const { return summary_; }
    const std::vector<std::string>& examples() const { return examples_; }
    const std::vector<Option>& options() const { return options_; }

    Option& flag(std::string name, bool& target, std::string help) {
        return options_.emplace_back(
            Option{std::move(name), "", std::move(help), [&target](const std::string& /*text*/) {
                       target = true;
                       return Result<>();
                   }});
    }

    /// `parse` turns text into a Result. A vector as the target makes the option repeatable.
    template <typename Target, typename Parse>
    Option& option(std::string name, std::string value, Target& target, Parse parse, std::string help) {
        constexpr bool repeats = requires { target.emplace_back(*parse(std::string())); };
        const auto set = [&target, parse](const std::string& text) -> Result<> {
            auto parsed = parse(text);
            if (!parsed)
                return parsed.error();
            if constexpr (repeats)
                target.push_back(std::move(*parsed));
            else
                target = std::move(*parsed);
            return {};
        };
        return options_.emplace_back(
            Option{std::move(name), std::move(value), std::move(help), set, false, repeats});
    }

    template <typename Target, typename Parse>
    Option& argument(std::string name, Target& target, Parse parse, std::string help) {
        return option(std::move(name), "", target, parse, std::move(help));
    }

    /// An option whose value is one of `names`, which follow the order of Enum.
    template <typename Enum, typename Target>
    Option& choice(std::string name, std::string value, Target& target, std::span<const std::string_view> names,
                   std::string_view help) {
        const auto parse = [names](const std::string& text) { return parse_choice<Enum>("value", text, names); };
        return option(std::move(name), std::move(value), target, parse, fmt::format("{}: {}", help, either(names)))
            .offering(names);
    }

private:
    std::string name_;
    std::string summary_;
    std::vector<std::string> examples_;
    std::vector<Option> options_;
};

inline Result<std::string> any_text(const std::string& text) {
    return text;
}

/// Parses a whole number in a range.
template <typename T = int>
auto number_in(std::int64_t least, std::int64_t most) {
    return [least, most](const std::string& text) -> Result<T> {
        const auto value = parse_integer(text);
        if (value && *value >= least && *value <= most)
            return static_cast<T>(*value);
        return fail("{} is not a whole number from {} to {}", quote(text), least, most);
    };
}

struct Program {
    std::string name;
    std::string summary;
    std::vector<std::string> examples{};
    /// A single one without a name is the program itself.
    std::vector<std::unique_ptr<Command>> commands{};

    bool has_subcommands() const { return !commands.front()->name().empty(); }
};

template <typename... Commands>
Program program(std::string name, std::string summary, std::vector<std::string> examples, Commands... commands) {
    Program result{std::move(name), std::move(summary), std::move(examples)};
    (result.commands.push_back(std::move(commands)), ...);
    return result;
}

/// Parses the arguments, runs the command, and turns whatever goes wrong into a message and an exit status.
int run(const Program& program, int argc, char** argv);

} // namespace mcm::cli
