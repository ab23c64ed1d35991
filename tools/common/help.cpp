#include "common/help.hpp"

#include "common/command_line.hpp"

namespace mcm::cli {
namespace {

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

std::string section(std::string_view heading, const std::string& entries) {
    return entries.empty() ? "" : fmt::format("\n{}:\n{}", heading, entries);
}

/// An entry for each of the options that `is_listed` picks, with --help and --version last.
std::string option_entries(const CLI::App& app, const std::function<bool(const CLI::Option*)>& is_listed) {
    std::vector<const CLI::Option*> options = app.get_options(is_listed);
    std::ranges::stable_partition(options, [&app](const CLI::Option* option) {
        return option != app.get_help_ptr() && option != app.get_version_ptr();
    });
    std::string text;
    for (const CLI::Option* option : options) {
        const std::string names = option->get_name(option->get_positional(), !option->get_positional());
        text += help_entry(trim(names + ' ' + option->get_type_name()), option->get_description());
    }
    return text;
}

} // namespace

std::string full_name(const CLI::App& app) {
    return app.get_parent() != nullptr ? full_name(*app.get_parent()) + ' ' + app.get_name() : app.get_name();
}

std::string usage(const CLI::App& app) {
    std::string text = full_name(app);
    if (app.get_require_subcommand_min() > 0)
        text += " COMMAND [ARGUMENTS]";
    for (const CLI::Option* option : app.get_options())
        if (option->get_positional())
            text += fmt::format(fmt::runtime(option->get_required() ? " {}{}" : " [{}{}]"), option->get_name(true),
                                option->get_allow_extra_args() ? "..." : "");
        else if (option->get_required())
            text += fmt::format(" {} {}", option->get_name(), option->get_type_name());
    return text + " [OPTIONS]";
}

std::string HelpFormatter::make_help(const CLI::App* app, std::string /*name*/, CLI::AppFormatMode /*mode*/) const {
    std::string commands;
    for (const CLI::App* command : app->get_subcommands({}))
        commands += help_entry(command->get_name(), command->get_description());
    std::string text = fmt::format("{}\n\nUsage: {}\n", app->get_description(), usage(*app)) +
                       section("Commands", commands) +
                       section("Arguments", option_entries(*app, &CLI::Option::get_positional));
    for (const std::string_view heading : group_headings)
        text += section(heading, option_entries(*app, [heading](const CLI::Option* option) {
                            return !option->get_positional() && option->get_group() == heading;
                        }));
    return text + section("Examples", app->get_footer());
}

} // namespace mcm::cli
