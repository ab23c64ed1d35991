#include "engine/console/menu.hpp"

#include "base/text.hpp"

namespace mcm {
namespace {

constexpr char escape = 0x1B;
constexpr char control_c = 0x03;
constexpr char control_d = 0x04;

struct MenuLine {
    /// The keys that it stands for, and how it shows them.
    std::string_view keys;
    std::string_view shown;
    std::string_view label;
};

constexpr auto main_lines = std::to_array<MenuLine>({
    {"?", "?", "This menu"},
    {"A", "A", "Data analyzer"},
    {"B", "B", "Block transfer statistics"},
    {"C", "C", "Module configuration"},
    {"D", "D", "Database"},
    {"EF", "E F", "Command errors"},
    {"IJ", "I J", "Command list"},
    {"L", "L", "Command list, as I"},
    {"OP", "O P", "Slave status"},
    {"12", "1 2", "Communication status"},
    {"67", "6 7", "Port configuration"},
    {"#", "#", "Choose other ports"},
    {"V", "V", "Version information"},
    {"W", "W", "Warm boot"},
});

constexpr std::string_view analyzer_help = "DATA ANALYZER\n"
                                           "  1 2  The first or second port     H  Hexadecimal    B  Start\n"
                                           "  5 6 7 8 9  Ticks of 1, 5, 10,     A  ASCII          S  Stop\n"
                                           "       50 or 100 ms; 0 for none                       M  Main menu\n";
constexpr std::string_view page_help =
    "  S  Show again   N P  Next, previous page   + -  Skip pages   M  Main menu\n";

/// The digit or letter that stands for each level. P and G, for putting and getting global data, are A and B too.
constexpr std::string_view level_keys = "123456789AB";

std::string menu_line(std::string_view keys, std::string_view label) {
    return fmt::format("  {:<5} {}\n", keys, label);
}

} // namespace

std::string Menu::greeting() {
    return help();
}

Menu::Reply Menu::press(Bytes keys) {
    Reply reply;
    for (std::string_view rest = text_of(keys); !rest.empty() && !reply.quit && !reply.transfer;
         rest.remove_prefix(1)) {
        if (rest.starts_with("\x1B[") || rest.starts_with("\x1BO"))
            rest.remove_prefix(std::min(rest.find_first_not_of("0123456789;", 2), rest.size() - 1));
        else
            press_key(static_cast<char>(std::toupper(static_cast<unsigned char>(rest.front()))), reply);
    }
    return reply;
}

void Menu::press_key(char key, Reply& reply) {
    reply.quit = key == control_c || key == control_d || (key == escape && !unconfirmed_);
    if (reply.quit || (mode_ != Mode::port_number && (key == '\n' || key == '\r' || key == ' '))) {
        reply.text += reply.quit ? display_.end_line() : "";
        return;
    }
    if (mode_ == Mode::port_number) {
        reply.text += press_port_number(key);
        return;
    }
    // The set of ports may have changed with a warm boot.
    if (chosen_port_ >= subject_.config().ports.size())
        chosen_port_ = 0;
    if (port_ >= subject_.config().ports.size() && (mode_ == Mode::errors || mode_ == Mode::commands))
        mode_ = Mode::main;

    reply.text += display_.end_line() + '\n';
    // A subject's own list needs no M before the next key of the main menu.
    if (mode_ == Mode::list && std::string_view("SNP+-?").find(key) == std::string_view::npos)
        mode_ = Mode::main;
    if (key == 'M' && !unconfirmed_) {
        mode_ = Mode::main;
        analyzing_ = false;
        levels_ = 0;
    }
    if ((key == 'M' || key == '?') && !unconfirmed_)
        reply.text += help();
    else if (mode_ == Mode::main)
        reply.text += press_main(key, reply);
    else if (mode_ != Mode::analyzer)
        reply.text += press_pages(key);
    else
        reply.text += subject_.analyzer_levels().empty() ? press_analyzer(key) : press_levels(key);
}

std::string Menu::press_main(char key, Reply& reply) {
    std::vector<ExtraKey> extras = subject_.extra_keys();
    extras.push_back({'W', "Warm boot", [this] { return subject_.warm_boot(); }, true});
    std::optional<ExtraKey> chosen = std::exchange(unconfirmed_, std::nullopt);
    if (chosen && key != 'Y')
        return "Cancelled.\n";
    if (const auto extra = std::ranges::find(extras, key, &ExtraKey::key); !chosen && extra != extras.end()) {
        (extra->needs_confirmation ? unconfirmed_ : chosen) = *extra;
        if (unconfirmed_)
            return fmt::format("{}: press Y to confirm, or any other key to cancel.\n", extra->label);
    }
    if (chosen) {
        auto result = chosen->action();
        if (auto* text = std::get_if<std::string>(&result))
            return *text;
        if (auto* list = std::get_if<PagedList>(&result)) {
            list_ = std::move(*list);
            mode_ = Mode::list;
            first_ = 0;
            return page() + help();
        }
        reply.transfer = std::get<Transfer>(std::move(result));
        return {};
    }

    switch (key) {
    case 'A':
        mode_ = Mode::analyzer;
        port_ = chosen_port_;
        return help();
    case 'B': return blocks_screen(subject_);
    case 'C': return module_screen(subject_);
    case 'V': return version_screen(subject_);
    case 'D':
        mode_ = Mode::database;
        first_ = 0;
        return page() + help();
    case '#':
        mode_ = Mode::port_number;
        return fmt::format("Port, from 1 to {}, then Enter: ", subject_.config().ports.size());
    default: break;
    }
    if (const std::size_t pair = std::string_view("EFIJOP1267L").find(key); pair != std::string_view::npos)
        return for_port("EIO16I"[pair / 2], chosen_port_ + pair % 2);
    return "No such key here; ? shows the menu.\n";
}

std::string Menu::for_port(char key, std::size_t port) {
    if (port >= subject_.config().ports.size())
        return fmt::format("There is no port {}.\n", port + 1);
    if (key == 'O')
        return units_screen(subject_, port);
    if (key == '1')
        return communication_screen(subject_, port);
    if (key == '6')
        return port_screen(subject_, port);
    mode_ = key == 'E' ? Mode::errors : Mode::commands;
    port_ = port;
    first_ = 0;
    style_ = WordStyle::decimal;
    return page() + help();
}

std::string Menu::press_port_number(char key) {
    if (key >= '0' && key <= '9' && typed_.size() < 6) {
        typed_ += key;
        return {key};
    }
    mode_ = Mode::main;
    const std::int64_t port = parse_integer(std::exchange(typed_, {})).value_or(0);
    if (port < 1 || port > std::ssize(subject_.config().ports))
        return "\nThere is no such port.\n";
    chosen_port_ = static_cast<std::size_t>(port - 1);
    return "\n\n" + help();
}

std::string Menu::press_pages(char key) {
    const bool database = mode_ == Mode::database;
    const std::size_t size = database ? database_page : list_page;
    std::size_t total = subject_.database().size();
    std::size_t skip = size * 5;
    if (mode_ == Mode::list) {
        total = list_.size();
        skip = size * list_.skip;
    } else if (!database) {
        total = subject_.config().ports[port_].commands.size();
        if (mode_ == Mode::errors)
            skip = size * subject_.config().profile().error_pages_skipped;
    }
    if (key == 'N' || key == '+')
        first_ += key == 'N' ? size : skip;
    else if (key == 'P' || key == '-')
        first_ -= std::min(first_, key == 'P' ? size : skip);
    else if (database && key >= '0' && key <= '9')
        first_ = static_cast<std::size_t>(key - '0') * 1000;
    else if (const std::size_t style = std::string_view(database ? "DHFA" : "DH").find(key);
             style != std::string_view::npos)
        style_ = static_cast<WordStyle>(style);
    else if (key != 'S')
        return help();
    first_ = std::min(first_, (std::max<std::size_t>(total, 1) - 1) / size * size);
    return page();
}

std::string Menu::page() {
    if (mode_ == Mode::list)
        return list_.page(first_);
    if (mode_ == Mode::database)
        return database_screen(subject_, first_, style_);
    return mode_ == Mode::errors ? errors_screen(subject_, port_, first_, style_)
                                 : commands_screen(subject_, port_, first_);
}

std::string Menu::press_analyzer(char key) {
    constexpr std::array<Duration, 6> ticks{0ms, 1ms, 5ms, 10ms, 50ms, 100ms};
    if (key == '1' || key == '2')
        port_ = chosen_port_ + (key == '2' ? 1 : 0);
    else if (const std::size_t tick = std::string_view("056789").find(key); tick != std::string_view::npos)
        display_.tick = ticks[tick];
    else if (key == 'H' || key == 'A')
        display_.ascii = key == 'A';
    else if (key == 'B' || key == 'S')
        analyzing_ = key == 'B';
    else
        return help();
    std::string text = analyzer_state();
    if (key == 'B')
        subject_.replay(port_, [&](Traffic traffic, Bytes bytes, std::optional<Instant> time) {
            text += display_.show(traffic, bytes, time);
        });
    return text;
}

std::string Menu::press_levels(char key) {
    const std::size_t level = level_keys.find(key == 'P' ? 'A' : key == 'G' ? 'B' : key);
    if (key == '0')
        levels_ = 0;
    else if (level < subject_.analyzer_levels().size())
        levels_ |= 1U << level;
    else
        return help();
    return analyzer_state();
}

std::string Menu::analyzer_state() {
    if (!subject_.analyzer_levels().empty())
        return fmt::format("Debug level = {:04X}\n", levels_);
    return fmt::format("Port = {}, format = {}, tick = {}, {}\n", port_ + 1, display_.ascii ? "ASCII" : "HEX",
                       display_.tick / 1ms, analyzing_ ? "running" : "stopped");
}

std::string Menu::help() {
    if (mode_ == Mode::database)
        return fmt::format("{}  0-9  Words 0 to 9000   D H F A  Decimal, hexadecimal, float, ASCII\n", page_help);
    if (mode_ == Mode::errors || mode_ == Mode::commands || mode_ == Mode::list)
        return fmt::format("{}{}", page_help, mode_ == Mode::errors ? "  D H  Decimal, hexadecimal\n" : "");
    const auto levels = subject_.analyzer_levels();
    if (mode_ == Mode::analyzer && levels.empty())
        return std::string(analyzer_help) + analyzer_state();
    if (mode_ == Mode::analyzer) {
        std::string text = "NETWORK ANALYZER\n" + menu_line("0", "Off");
        for (std::size_t level = 0; level < levels.size(); ++level)
            text += menu_line(level_keys.substr(level, 1), levels[level]);
        return text + menu_line("M", "Main menu") + analyzer_state();
    }

    const Module& module = subject_.config().module;
    const std::vector<ExtraKey> extras = subject_.extra_keys();
    std::string text =
        fmt::format("MAIN MENU: {}\n", printable(module.name.empty() ? module.profile->name : module.name));
    for (const MenuLine& line : main_lines)
        if (std::ranges::none_of(extras, [&line](const ExtraKey& extra) { return line.keys.front() == extra.key; }))
            text += menu_line(line.shown, line.label);
    for (const ExtraKey& extra : extras)
        text += menu_line({&extra.key, 1}, extra.label);
    return text + menu_line("Esc", "Leave") +
           fmt::format("Of two keys, the first is for port {} and the second for port {}.\n", chosen_port_ + 1,
                       chosen_port_ + 2);
}

std::string Menu::show(std::size_t port, Traffic traffic, Bytes bytes, std::optional<Instant> time) {
    return analyzing_ && port == port_ ? display_.show(traffic, bytes, time) : "";
}

std::string Menu::show(unsigned level, std::string_view message) const {
    return (levels_ & (1U << level)) != 0 ? fmt::format("{}\n", message) : "";
}

} // namespace mcm
