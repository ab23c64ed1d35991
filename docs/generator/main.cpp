// Prints the parts of the documentation that come from the code's own tables. scripts/docs.py puts them in place.

#include "base/text.hpp"
#include "config/model/keys.hpp"

namespace mcm {
namespace {

/// A sentence to a line, as roff likes it.
void print_roff(std::string_view text) {
    std::size_t column = 0;
    for (const std::string_view word : words_of(text)) {
        if (column + word.size() > 76)
            column = 0;
        fmt::print("{}{}{}", column == 0 ? '\n' : ' ', column == 0 && word.starts_with('.') ? "\\&" : "", word);
        column = word.ends_with('.') ? 0 : column + word.size() + 1;
    }
    fmt::print("\n");
}

/// Some keys take more than is valid, so that the linter can give a module's own code. Their help has the true
/// range.
bool states_range(std::string_view help) {
    const auto words = words_of(help, " .,");
    return parse_integer(words.front()) ||
           (words.size() > 3 && words[words.size() - 2] == "to" && parse_integer(words.back()) &&
            help.find("up to") == std::string_view::npos);
}

template <typename T>
void print_keys() {
    fmt::print(".SS {}\n", section_of<T>().header);
    for (const Key<T>& key : section_of<T>().keys) {
        const auto usual = key.get(T{});
        std::string text(key.help);
        if (!key.choices.empty())
            text += fmt::format(" {} of {}.", key.kind == KeyKind::list ? "Any" : "One", either(key.choices));
        if (key.kind == KeyKind::integer && !states_range(key.help))
            text += fmt::format(" From {} to {}.", key.least, key.most);
        const bool shows_default =
            usual && !key.required && format_setting(*usual) != "\"\"" && key.kind != KeyKind::list;
        fmt::print(".TP\n\\fB{}\\fR{}{}{}", key.name, shows_default ? " = " + format_setting(*usual) : "",
                   key.required ? " (required)" : "",
                   key.role ? fmt::format(" ({})", role_names[static_cast<std::size_t>(*key.role)]) : "");
        print_roff(text);
    }
}

void print_statuses() {
    for (const StatusInfo& status : all_statuses()) {
        fmt::print(".TP\n\\fB{}\\fR {}", status.code, status.title);
        print_roff(status.cause);
    }
}

void print_quirks() {
    for (const QuirkInfo& quirk : all_quirks) {
        std::vector<std::string_view> framings;
        for (const auto& [framing, name] :
             {std::pair(Framing::rtu, "RTU"), {Framing::ascii, "ASCII"}, {Framing::mbap, "Modbus/TCP"}})
            if (quirk.occurs_in(framing))
                framings.emplace_back(name);
        fmt::print(".TP\n\\fB{}\\fR", quirk.name);
        print_roff(fmt::format("In {}, {}. {} {}{} mcm-slave {}.", either(framings), quirk.oddity, quirk.effect,
                               quirk.risk.empty() ? "" : "What can go unnoticed: ", quirk.risk, quirk.played));
    }
}

void print_cures() {
    fmt::print("| Status | Cause | Cure |\n|---|---|---|\n");
    for (const StatusInfo& status : all_statuses().subspan(1))
        fmt::print("| {} {} | {} | {} |\n", status.code, status.title, status.cause, status.cure);
}

void print_rules() {
    fmt::print("| Rule | Severity | Meaning | Fix |\n|---|---|---|---|\n");
    for (const Rule& rule : all_rules)
        fmt::print("| `{}` | {} | {} | {} |\n", rule.name, name_of(rule.severity), rule.meaning, rule.cure);
}

} // namespace
} // namespace mcm

int main(int argc, char** argv) {
    using namespace mcm;
    const std::string_view part = argc == 2 ? argv[1] : "";
    if (part == "keys") {
        print_keys<Module>();
        print_keys<Backplane>();
        print_keys<Port>();
        print_keys<Command>();
        print_keys<Tag>();
        print_keys<RemoteDevice>();
    } else if (part == "statuses") {
        print_statuses();
    } else if (part == "quirks") {
        print_quirks();
    } else if (part == "cures") {
        print_cures();
    } else if (part == "rules") {
        print_rules();
    } else {
        return 2;
    }
    return 0;
}
