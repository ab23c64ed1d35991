#include "common/command_line.hpp"

#include "app/runtime/runtime.hpp"
#include "base/version.hpp"
#include "common/completion.hpp"
#include "io/process/log.hpp"
#include "io/process/process.hpp"

#include <CLI/CLI.hpp>

namespace mcm::cli {
namespace {

using Arguments = std::vector<std::string>;

/// CLI11 would take "[a,b]" for a list and "-.5" for a flag. This mark in front hides them until they are ours.
constexpr char shield = '\x01';

std::string shielded(const std::string& argument) {
    return argument.starts_with('[') || (argument.starts_with('-') && parse_real(argument)) ? shield + argument
                                                                                            : argument;
}

std::string unshielded(const std::string& argument) {
    return argument.substr(argument.starts_with(shield) ? 1 : 0);
}

std::string examples_text(const Arguments& examples) {
    std::string text = "\nExamples:\n";
    for (const std::string& example : examples)
        text += fmt::format("  {}\n", example);
    return text;
}

/// A name and its help, wrapped to 80 columns.
std::string help_entry(std::string_view name, std::string_view help) {
    constexpr std::size_t indent = 24;
    std::string text;
    std::string line = fmt::format("  {:<{}}", name, indent - 3);
    for (const std::string_view word : words_of(help)) {
        if (line.size() + word.size() >= 80 && line.size() > indent)
            text += std::exchange(line, std::string(indent - 1, ' ')) + '\n';
        (line += ' ') += word;
    }
    return text + line + '\n';
}

std::string full_name(const Program& program, const Command& command) {
    return program.has_subcommands() ? program.name + ' ' + command.name() : program.name;
}

std::string usage(const Program& program, const Command& command) {
    std::string text = full_name(program, command);
    for (const Option& option : command.options())
        if (option.is_positional())
            text += fmt::format(fmt::runtime(option.required ? " {}{}" : " [{}{}]"), option.name,
                                option.repeats ? "..." : "");
        else if (option.required)
            text += fmt::format(" {} {}", option.long_name(), option.value);
    return text + " [OPTIONS]";
}

std::string command_help(const Program& program, const Command& command) {
    std::string arguments;
    std::string options;
    for (const Option& option : command.options())
        (option.is_positional() ? arguments : options) +=
            help_entry(trim(option.name + ' ' + option.value), option.help);
    options += help_entry("-h,--help", "Show this help");
    if (!program.has_subcommands())
        options += help_entry("--version", "Show the version");
    return fmt::format("{}\n\nUsage: {}\n{}{}\nOptions:\n{}{}", command.summary(), usage(program, command),
                       arguments.empty() ? "" : "\nArguments:\n", arguments, options,
                       examples_text(command.examples()));
}

std::string program_help(const Program& program) {
    std::string commands;
    for (const auto& command : program.commands)
        commands += help_entry(command->name(), command->summary());
    return fmt::format("{1}\n\nUsage: {0} COMMAND [ARGUMENTS] [OPTIONS]\n\nCommands:\n{2}\nOptions:\n{3}{4}{5}",
                       program.name, program.summary, commands,
                       help_entry("-h,--help", "Show this help; after a command, its own"),
                       help_entry("--version", "Show the version"), examples_text(program.examples));
}

int print(std::string_view text) {
    return write_all(STDOUT_FILENO, text) == 0 ? success : found_failure;
}

[[noreturn]] void refuse_extra(const Program& program, const Command& command, const std::string& extra) {
    if (!extra.starts_with('-') || extra.size() == 1)
        throw StartError(
            fmt::format("unexpected argument {}; usage: {}", quote(unshielded(extra)), usage(program, command)));
    Arguments flags;
    for (const Option& option : command.options())
        if (!option.is_positional())
            flags.push_back(option.long_name());
    const std::string_view typed = split(extra, '=').front();
    auto guess = nearest(typed, std::vector<std::string_view>(flags.begin(), flags.end()));
    // What other Modbus tools call the unit.
    constexpr std::array<std::string_view, 7> unit_words{"slave", "slaveid", "a", "u", "id", "unitid", "node"};
    const std::string word = squash(typed.substr(0, typed.starts_with("--") ? typed.size() : 2));
    for (const std::string_view flag : {"--units", "--unit"})
        if (std::ranges::count(unit_words, word) > 0 && std::ranges::count(flags, flag) > 0)
            guess = flag;
    throw StartError(fmt::format("unknown option {}; {}", quote(typed),
                                 guess ? fmt::format("did you mean {}?", *guess)
                                       : fmt::format("see {} --help", full_name(program, command))));
}

/// Sets the command's options. False if help was asked for instead.
bool parse(const Program& program, const Command& command, const Arguments& arguments) {
    CLI::App app;
    app.allow_extras();
    std::vector<CLI::Option*> parsed;
    for (const Option& option : command.options()) {
        CLI::Option* added = option.is_flag() ? app.add_flag(option.name) : app.add_option(option.name);
        if (option.repeats && option.is_positional())
            added->expected(1, -1)->allow_extra_args();
        if (!option.is_flag())
            added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
        parsed.push_back(added);
    }
    try {
        Arguments reversed;
        std::ranges::transform(arguments.rbegin(), arguments.rend(), std::back_inserter(reversed), shielded);
        app.parse(reversed);
    } catch (const CLI::CallForHelp&) {
        return false;
    } catch (const CLI::ParseError& error) {
        const auto last = std::ranges::find(command.options(), arguments.back(), &Option::long_name);
        if (last != command.options().end())
            throw StartError(fmt::format("{0} needs a value; write {0} {1}", last->long_name(), last->value));
        throw StartError(fmt::format("{}; see {} --help", error.what(), full_name(program, command)));
    }
    for (const std::string& extra : app.remaining())
        if (extra != "--")
            refuse_extra(program, command, extra);

    for (std::size_t index = 0; index < parsed.size(); ++index) {
        const Option& option = command.options()[index];
        if (option.required && parsed[index]->empty())
            throw StartError(fmt::format("{} is missing; usage: {}", option.name, usage(program, command)));
        for (const std::string& text : parsed[index]->results()) {
            if (option.is_flag() && text != "true" && text != "1")
                throw StartError(fmt::format("{} takes no value", option.long_name()));
            require(option.set(unshielded(text)), option.is_positional() ? "" : option.long_name());
        }
    }
    return true;
}

/// Takes the subcommand out of the arguments. Options may stand before it.
Command* take_command(const Program& program, Arguments& arguments) {
    if (!program.has_subcommands())
        return program.commands.front().get();
    std::vector<std::string_view> names;
    for (const auto& command : program.commands)
        names.push_back(command->name());
    const auto word = std::ranges::find_first_of(arguments, names);
    if (!arguments.empty() && !arguments.front().starts_with('-') && word != arguments.begin())
        throw StartError(unknown("command", arguments.front(), names).message);
    if (word == arguments.end())
        return nullptr;
    Command* command =
        program.commands[static_cast<std::size_t>(std::ranges::find(names, *word) - names.begin())].get();
    arguments.erase(word);
    return command;
}

int dispatch(const Program& program, Arguments arguments) {
    if (arguments == Arguments{"--version"})
        return print(fmt::format("{} {}\n", program.name, mcm_version));
    if (!arguments.empty() && arguments.front() == "--completion")
        return print(
            require(completion_script(program, arguments.size() == 2 ? arguments.back() : ""), "--completion"));
    if (arguments == Arguments{"help"})
        arguments = {"--help"};
    Command* command = take_command(program, arguments);
    if (command != nullptr)
        return parse(program, *command, arguments) ? command->run() : print(command_help(program, *command));
    if (arguments == Arguments{"--help"} || arguments == Arguments{"-h"})
        return print(program_help(program));
    if (!arguments.empty())
        throw StartError(fmt::format("{} needs a command in front of it; see {} --help", quote(arguments.front()),
                                     program.name));
    write_all(STDERR_FILENO, program_help(program));
    return could_not_start;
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
