#pragma once

#include "common/command_line.hpp"
#include "config/model/profile.hpp"
#include "data/records/formatter.hpp"
#include "protocol/modbus/quirk.hpp"

// Options that mean the same in every program that has them.

namespace mcm::cli {

inline void add_format(Command& command, std::optional<Format>& format, bool with_scans = false) {
    command.choice<Format>(
        "--format", "FORMAT", format,
        std::span(format_names).first(with_scans ? format_names.size() : static_cast<std::size_t>(Format::wide)),
        "How records are printed (a table on a terminal, else json)");
}

inline Option& add_profile(Command& command, const Profile*& profile, std::string help) {
    return command.option("--profile", "P", profile, find_profile, std::move(help)).offering(profile_names());
}

inline void add_for(Command& command, std::optional<Duration>& limit) {
    command.option("--for", "TIME", limit, parse_duration, "Stop after this long");
}

inline void add_feed(Command& command, std::optional<std::string>& feed) {
    command.option("--feed", "SOURCE", feed, any_text, "Take records from a file, a named pipe, or - for stdin")
        .offering(Hint::file)
        .only_once();
}

inline void add_console(Command& command, std::optional<std::string>& socket) {
    command.option("--console", "SOCKET", socket, any_text, "Offer the debug menu here, for mcm-sniff --attach")
        .offering(Hint::file)
        .under(Group::menu);
}

inline void add_trace(Command& command, bool& trace) {
    command.flag("--trace", trace, "Show each frame on stderr");
}

inline void add_echo(Command& command, bool& echo) {
    command.flag("--echo", echo, "The adapter hands back what is sent; consume it").under(Group::serial_line);
}

inline void add_quirks(Command& command, std::vector<QuirkSet>& quirks) {
    command
        .option("--quirk", "NAME", quirks, parse_quirks,
                fmt::format("A departure from the specification; repeatable: {}", either(quirk_names)))
        .offering(quirk_names)
        .under(Group::devices);
}

inline void add_rts_invert(Command& command, bool& inverted) {
    command.flag("--rts-invert", inverted, "The transceiver sends while RTS is off").under(Group::serial_line);
}

/// Two things cannot both come from standard input.
inline void require_one_stdin(const std::string& file, const std::optional<std::string>& feed) {
    if (file == "-" && feed == "-")
        throw StartError("only one input can be stdin; give the other a path");
}

} // namespace mcm::cli
