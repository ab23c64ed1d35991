#include "common/command_line.hpp"

#include "app/runtime/runtime.hpp"
#include "base/version.hpp"
#include "common/completion.hpp"
#include "common/help.hpp"
#include "common/other_tools.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"

namespace mcm::cli {
namespace {

using Arguments = std::vector<std::string>;

/// CLI11 would take "[a,b]" for a list, "-.5" for a flag, and "++" or "--" for the end of a subcommand. This mark
/// in front hides an argument until it is ours.
constexpr char shield = '\x01';

/// The arguments as CLI11 takes them: shielded, and the last one first.
Arguments for_parser(const Arguments& arguments) {
    Arguments result;
    bool options_ended = false;
    for (const std::string& argument : arguments) {
        if (argument == "--" && !std::exchange(options_ended, true))
            continue;
        const bool is_misread =
            argument.starts_with('[') || argument == "++" || (argument.starts_with('-') && parse_real(argument));
        result.push_back(options_ended || is_misread ? shield + argument : argument);
    }
    std::ranges::reverse(result);
    return result;
}

std::string unshielded(const std::string& argument) {
    return argument.substr(argument.starts_with(shield) ? 1 : 0);
}

std::string examples_text(const Arguments& examples) {
    std::string text;
    for (const std::string& example : examples)
        text += fmt::format("  {}\n", example);
    return text;
}

int print(std::string_view text) {
    return write_all(STDOUT_FILENO, text) == 0 ? success : found_failure;
}

[[noreturn]] void refuse_extra(const CLI::App& app, const Command& command, const std::string& extra) {
    if (!extra.starts_with('-') || extra.size() == 1)
        throw StartError(fmt::format("unexpected argument {}; usage: {}", quote(unshielded(extra)), usage(app)));
    Arguments flags;
    for (const Option& option : command.options())
        if (!option.is_positional())
            flags.push_back(option.long_name());
    const std::string_view typed = split(extra, '=').front();
    const auto guess = nearest(typed, std::vector<std::string_view>(flags.begin(), flags.end()));
    throw StartError(fmt::format("unknown option {}; {}", quote(typed),
                                 our_spelling(typed, flags)
                                     .value_or(guess ? fmt::format("did you mean {}?", *guess)
                                                     : fmt::format("see {} --help", full_name(app)))));
}

void describe(CLI::App& app, const Command& command) {
    app.description(command.summary())->footer(examples_text(command.examples()));
    app.set_help_flag("-h,--help", "Show this help");
    for (const Option& option : command.options()) {
        CLI::Option* added = option.is_flag() ? app.add_flag(option.name) : app.add_option(option.name);
        added->description(option.help)->type_name(option.value)->required(option.required);
        added->group(std::string(group_headings[static_cast<std::size_t>(option.group)]));
        if (option.repeats && option.is_positional())
            added->expected(1, -1)->allow_extra_args();
        if (!option.is_flag())
            added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    }
}

/// Has CLI11 parse a program's arguments, and words what it refuses.
class Parser {
public:
    explicit Parser(const Program& program) : program_(program), root_(program.summary, program.name) {
        root_.formatter(std::make_shared<HelpFormatter>())->allow_extras();
        if (program.has_subcommands())
            add_subcommands();
        else
            choose(root_, *program.commands.front());
        root_.set_version_flag("--version", fmt::format("{} {}\n", program.name, mcm_version), "Show the version");
    }

    /// Returns the exit status.
    int run(const Arguments& arguments) {
        try {
            root_.parse(for_parser(arguments));
        } catch (const CLI::CallForVersion& version) {
            return print(version.what());
        } catch (const CLI::CallForHelp&) {
            return print(root_.help());
        } catch (const CLI::RequiredError&) {
            return refuse_incomplete(arguments);
        } catch (const CLI::ParseError& error) {
            refuse(error, arguments.back());
        }
        refuse_extras();
        refuse_misread_repeats();
        set_options();
        return command_->run();
    }

private:
    void add_subcommands() {
        root_.require_subcommand(1)->footer(examples_text(program_.examples));
        root_.set_help_flag("-h,--help", "Show this help; after a command, its own");
        // Only the one that is named gets its options, which keeps a single read quick to start.
        for (const auto& command : program_.commands) {
            CLI::App* app = root_.add_subcommand(command->name(), command->summary());
            app->preparse_callback([this, app, &command](std::size_t /*left*/) { choose(*app, *command); });
        }
    }

    void choose(CLI::App& app, Command& command) {
        app_ = &app;
        command_ = &command;
        describe(app, command);
    }

    const CLI::Option& parsed(const Option& option) const { return *app_->get_option(option.long_name()); }

    void set_options() const {
        for (const Option& option : command_->options()) {
            for (const std::string& text : parsed(option).results()) {
                if (option.is_flag() && text != "true" && text != "1")
                    throw StartError(fmt::format("{} takes no value", option.long_name()));
                require(option.set(unshielded(text)), option.is_positional() ? "" : option.long_name());
            }
        }
    }

    /// Whether the option is given somewhere between two values of a positional argument.
    bool stands_among(const Option& option, const Option& positional) const {
        const std::vector<CLI::Option*>& order = app_->parse_order();
        const auto first = std::ranges::find(order, &parsed(positional));
        const auto between = std::find(first, order.end(), &parsed(option));
        return std::find(between, order.end(), &parsed(positional)) != order.end();
    }

    /// A later option overrides an earlier one, unless somebody could take it that both count.
    void refuse_misread_repeats() const {
        for (const Option& option : command_->options()) {
            const Arguments& values = parsed(option).results();
            if (option.repeats || option.is_flag() ||
                std::ranges::adjacent_find(values, std::not_equal_to()) == values.end())
                continue;
            if (option.is_single)
                throw StartError(
                    fmt::format("{} is given twice, and only one can be used; give one", option.long_name()));
            for (const Option& positional : command_->options())
                if (positional.is_positional() && stands_among(option, positional))
                    throw StartError(fmt::format(
                        "{0} applies to every {1}, and is given with different values; run a command for each {0}",
                        option.long_name(), positional.name));
        }
    }

    void refuse_extras() const {
        for (const std::string& extra : root_.remaining(true))
            refuse_extra(*app_, *command_, extra);
    }

    /// The subcommand is missing, or something that it requires.
    int refuse_incomplete(const Arguments& arguments) const {
        if (command_ != nullptr) {
            refuse_extras(); // a misspelt option may be what is missing
            for (const Option& option : command_->options())
                if (option.required && parsed(option).empty())
                    throw StartError(fmt::format("{} is missing; usage: {}", option.name, usage(*app_)));
        }
        if (!arguments.empty())
            throw StartError(fmt::format("{} needs a command in front of it; see {} --help",
                                         quote(arguments.front()), program_.name));
        write_all(STDERR_FILENO, root_.help());
        return could_not_start;
    }

    [[noreturn]] void refuse(const CLI::ParseError& error, const std::string& last_argument) const {
        for (const Option& option : command_ != nullptr ? command_->options() : std::vector<Option>())
            if (option.long_name() == last_argument)
                throw StartError(fmt::format("{0} needs a value; write {0} {1}", option.long_name(), option.value));
        throw StartError(fmt::format("{}; see {} --help", error.what(), full_name(*app_)));
    }

    const Program& program_;
    CLI::App root_;
    /// The subcommand that was named. Until then, the root and null.
    CLI::App* app_ = &root_;
    Command* command_ = nullptr;
};

/// A subcommand's options may stand before it, and CLI11 wants them after.
void put_subcommand_first(const Program& program, Arguments& arguments) {
    std::vector<std::string_view> names;
    for (const auto& command : program.commands)
        names.push_back(command->name());
    const auto word = std::ranges::find_first_of(arguments, names);
    if (!arguments.empty() && !arguments.front().starts_with('-') && word != arguments.begin())
        throw StartError(unknown("command", arguments.front(), names).message);
    if (word != arguments.end())
        std::rotate(arguments.begin(), word, word + 1);
}

int dispatch(const Program& program, Arguments arguments) {
    if (!arguments.empty() && arguments.front() == "--completion")
        return print(
            require(completion_script(program, arguments.size() == 2 ? arguments.back() : ""), "--completion"));
    if (arguments == Arguments{"help"})
        arguments = {"--help"};
    if (program.has_subcommands())
        put_subcommand_first(program, arguments);
    return Parser(program).run(arguments);
}

} // namespace

int run(const Program& program, int argc, char** argv) {
    prepare_process();
    try {
        return dispatch(program, Arguments(argv + 1, argv + argc));
    } catch (const std::bad_alloc&) {
        say("out of memory");
    } catch (const std::exception& error) {
        if (*error.what() != '\0')
            say(error.what());
    }
    return could_not_start;
}

} // namespace mcm::cli
