#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// One thing that a file sets up, such as a port or a tag, free of how the file happens to spell and order it.
struct Part {
    enum class Kind : std::uint8_t {
        module,
        master,
        slave,
        device,
        read_command,
        write_command,
        polled_tag,
        served_tag,
        planned_read,
        link
    };

    Kind kind;
    /// As in "tag meter1.power".
    std::string label;
    /// What it is in a few words, for one that is added or removed.
    std::string summary{};
    /// Ways to know it again in another file, the surest first.
    std::vector<std::string> identities{};
    /// Its keys in effect, and what follows from them, such as its place in the database.
    std::map<std::string, std::string> facts{};
};

/// Where the adapter's flat assembly has the good bit of a command or a served tag.
struct LogixBits {
    std::map<const Command*, std::string> of_command;
    std::map<const Tag*, std::string> of_tag;
};

/// Comments and the linter's `allow` mean nothing.
std::vector<Part> parts_of(const Config& config, const LogixBits& logix_bits);

} // namespace mcm
