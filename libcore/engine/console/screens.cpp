#include "engine/console/screens.hpp"

#include "base/grid.hpp"
#include "base/text.hpp"
#include "base/version.hpp"
#include "config/model/keys.hpp"

#include <bit>

namespace mcm {
namespace {

using Fields = std::vector<std::pair<std::string, std::string>>;

std::string port_title(Subject& subject, std::size_t port, std::string_view what) {
    return fmt::format("{}, PORT {} ({})", what, port + 1, printable(subject.config().ports[port].name));
}

std::string status_text(Status status) {
    const StatusInfo* info = find_status(code(status));
    return info != nullptr && status != Status::ok ? fmt::format("{} ({})", code(status), info->title)
                                                   : std::to_string(code(status));
}

/// The keys of a table that have a value. A port has too many for a screen, so most show only if they were set.
template <typename T>
void add_keys(Fields& fields, const T& table, std::optional<Role> role = {}) {
    for (const Key<T>& key : section_of<T>().keys) {
        const auto setting = key.get(table);
        const bool basic = !role || key.always || key.name == "enabled" || key.name == "timeout" ||
                           key.name == "retries" || key.name == "error_delay";
        if (!setting || (key.role && key.role != role) ||
            ((!basic || key.kind == KeyKind::list) && key.is_default(table)))
            continue;
        const auto* text = std::get_if<std::string>(&*setting);
        fields.emplace_back(key.name, text != nullptr ? *text : format_setting(*setting));
    }
}

std::string word_text(Words line, std::size_t index, WordStyle style) {
    const std::uint16_t word = line[index];
    const auto character = [](std::uint8_t byte) {
        return byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '.';
    };
    switch (style) {
    case WordStyle::hex: return fmt::format("   {:04X}", word);
    case WordStyle::ascii: return fmt::format("     {}{}", character(low_byte(word)), character(high_byte(word)));
    case WordStyle::floating:
        return index % 2 == 0
                   ? ""
                   : fmt::format("{:14.7g}", std::bit_cast<float>(std::uint32_t{word} << 16U | line[index - 1]));
    default: return fmt::format("{:7}", static_cast<std::int16_t>(word));
    }
}

} // namespace

std::string fields_screen(std::string_view title, const Fields& fields) {
    std::string text = fmt::format("{}\n", title);
    for (const auto& [label, value] : fields)
        text += fmt::format("  {:<22} {}\n", label, printable(value));
    return text;
}

std::string words_screen(std::string_view title, Words words, std::size_t first_address, WordStyle style) {
    std::string text = fmt::format("{}\n", title);
    for (std::size_t start = 0; start < words.size(); start += 10) {
        const Words line = words.subspan(start, std::min<std::size_t>(words.size() - start, 10));
        text += fmt::format("{:6}:", first_address + start);
        for (std::size_t index = 0; index < line.size(); ++index)
            text += word_text(line, index, style);
        text += '\n';
    }
    return text;
}

std::string database_screen(Subject& subject, std::size_t first, WordStyle style) {
    constexpr std::array<std::string_view, 4> styles{"DECIMAL", "HEXADECIMAL", "FLOAT", "ASCII"};
    const Words all = subject.database();
    if (first >= all.size())
        return "The database is empty.\n";
    const Words page = all.subspan(first, std::min(all.size() - first, database_page));
    return words_screen(fmt::format("DATABASE {} TO {} ({})", first, first + page.size() - 1,
                                    styles[static_cast<std::size_t>(style)]),
                        page, first, style);
}

std::string errors_screen(Subject& subject, std::size_t port, std::size_t first, WordStyle style) {
    const std::vector<Status> errors = subject.snapshot(port).errors;
    Fields fields;
    for (std::size_t index = first; index < std::min(first + list_page, errors.size()); ++index)
        fields.emplace_back(fmt::format("Command {}", index),
                            style == WordStyle::hex
                                ? fmt::format("{:04X}", static_cast<std::uint16_t>(errors[index]))
                                : status_text(errors[index]));
    return fields_screen(port_title(subject, port, "COMMAND ERRORS"), fields) +
           (fields.empty() ? "  No commands run here.\n" : "");
}

std::string commands_screen(Subject& subject, std::size_t port, std::size_t first) {
    const std::vector<Command>& commands = subject.config().ports[port].commands;
    const std::vector<Status> errors = subject.snapshot(port).errors;
    std::vector<GridRow> rows;
    for (std::size_t index = first; index < std::min(first + list_page, commands.size()); ++index) {
        const Command& command = commands[index];
        const auto link = own_link(command, subject.config().ports[port]);
        const auto held = [&command](std::string_view key, const auto& value) {
            return command.origin.refused(key) ? printable(command.origin.refused_text(key))
                                               : fmt::format("{}", value);
        };
        rows.push_back(
            {{std::to_string(index), held("enable", enable_names[static_cast<std::size_t>(command.enable)]),
              held("db", command.db ? std::to_string(*command.db) : "-"),
              held("interval", format_duration(command.interval)), held("count", command.count),
              held("swap", swap_names[static_cast<std::size_t>(command.swap)]),
              command.device ? "-" : held("unit", command.unit), held("function", command.function),
              held("address", command.address), index < errors.size() ? std::to_string(code(errors[index])) : "",
              link ? format_endpoint(*link) : ""}});
    }
    return port_title(subject, port, "COMMAND LIST") + '\n' +
           (rows.empty() ? "  There are no commands.\n"
                         : draw_grid({">#", "ENABLE", ">DB", ">POLL", ">COUNT", "SWAP", ">UNIT", ">FN", ">ADDRESS",
                                      ">STATUS", "LINK"},
                                     rows, false));
}

std::string units_screen(Subject& subject, std::size_t port) {
    const PortSnapshot snapshot = subject.snapshot(port);
    std::string text =
        port_title(subject, port, "SLAVE STATUS") + "\n  0 unused, 1 polled, 2 suspended, 3 disabled";
    for (std::size_t unit = 0; unit < snapshot.units.size(); ++unit)
        text += fmt::format("{}  {}", unit % 20 == 0 ? fmt::format("\n{:6}:", unit) : "",
                            static_cast<int>(snapshot.units[unit]));
    return text + '\n';
}

std::string communication_screen(Subject& subject, std::size_t port) {
    const PortCounters counters = subject.snapshot(port).counters;
    const auto count = [](std::uint64_t value) { return std::to_string(value); };
    return fields_screen(port_title(subject, port, "COMMUNICATION STATUS"),
                         {{"Command requests", count(counters.command_requests)},
                          {"Command responses", count(counters.command_responses)},
                          {"Command errors", count(counters.command_errors)},
                          {"Requests", count(counters.requests)},
                          {"Responses", count(counters.responses)},
                          {"Errors sent", count(counters.errors_sent)},
                          {"Errors received", count(counters.errors_received)},
                          {"Noise bytes", count(counters.noise_bytes)},
                          {"Current error", status_text(counters.current_error)},
                          {"Last error", status_text(counters.last_error)}});
}

std::string port_screen(Subject& subject, std::size_t port) {
    const Port& settings = subject.config().ports[port];
    Fields fields;
    add_keys(fields, settings, settings.role);
    if (settings.is_master())
        fields.emplace_back("commands", std::to_string(settings.commands.size()));
    return fields_screen(port_title(subject, port, "CONFIGURATION"), fields);
}

std::string module_screen(Subject& subject) {
    const Config& config = subject.config();
    Fields fields;
    add_keys(fields, config.module);
    fields.emplace_back("database", counted(config.database_words(), "word"));
    for (std::size_t index = 0; index < std::min<std::size_t>(config.ports.size(), 64); ++index) {
        const Port& port = config.ports[index];
        fields.emplace_back(fmt::format("port {}", index + 1),
                            fmt::format("{}, {} {}", port.name, role_names[static_cast<std::size_t>(port.role)],
                                        port.link ? format_endpoint(*port.link) : ""));
    }
    return fields_screen("MODULE CONFIGURATION", fields);
}

std::string blocks_screen(Subject& subject) {
    const BlockCounters blocks = subject.blocks();
    Fields fields;
    Backplane areas = subject.config().backplane;
    if (const auto& sizes = subject.config().profile().block_sizes; sizes[0] != 0 && sizes[1] == 0)
        areas.block_size = sizes[0];
    add_keys(fields, areas);
    for (const auto& [label, count] : {std::pair("Read blocks", blocks.read),
                                       {"Write blocks", blocks.written},
                                       {"Parsed blocks", blocks.parsed},
                                       {"Event blocks", blocks.events},
                                       {"Command blocks", blocks.commands},
                                       {"Block errors", blocks.errors}})
        fields.emplace_back(label, std::to_string(count));
    return fields_screen("BLOCK TRANSFER STATISTICS", fields);
}

std::string version_screen(Subject& subject) {
    const Profile& profile = subject.config().profile();
    return fields_screen("VERSION INFORMATION", {{"Version", fmt::format("mcm {}", mcm_version)},
                                                 {"Profile", std::string(profile.name)},
                                                 {"Product code", std::string(profile.product_code)},
                                                 {"Program scan counter", std::to_string(subject.scan_count())}});
}

} // namespace mcm
