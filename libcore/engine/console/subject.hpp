#pragma once

#include "config/model/status_block.hpp"
#include "engine/master/scheduler.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

struct PortSnapshot {
    PortCounters counters{};
    /// The latest status of each command.
    std::vector<Status> errors{};
    std::array<UnitState, 256> units{};
};

/// A file that the terminal and the program exchange by Ymodem.
struct Transfer {
    /// What to send. Without it, a file is received.
    std::optional<std::string> content{};
    std::string name{};
    /// Takes the file that was received, and returns a message for the user.
    std::function<std::string(const std::string&)> on_received{};
};

/// A list that the menu pages through.
struct PagedList {
    std::function<std::size_t()> size;
    /// The page that starts at this entry.
    std::function<std::string(std::size_t first)> page;
    /// How many pages + and - move.
    std::size_t skip = 5;
};

/// A key of the main menu that only some subjects have. It takes the place of a common one.
struct ExtraKey {
    char key;
    std::string_view label;
    /// Gives the text to show, a transfer to make, or a list to page through.
    std::function<std::variant<std::string, Transfer, PagedList>()> action;
    bool needs_confirmation = false;
};

/// What the debug menu shows: a running program, or a bus as it was overheard.
class Subject {
public:
    virtual ~Subject() = default;

    virtual const Config& config() = 0;
    virtual Words database() = 0;
    virtual PortSnapshot snapshot(std::size_t port) = 0;
    virtual BlockCounters blocks() { return {}; }
    virtual std::uint64_t scan_count() = 0;

    /// Restarts the subject, and returns a message for the user.
    virtual std::string warm_boot() = 0;

    virtual std::vector<ExtraKey> extra_keys() { return {}; }

    /// For a network whose analyzer shows kinds of messages and not bytes: their names, by bit.
    virtual std::span<const std::string_view> analyzer_levels() { return {}; }

    /// Calls `show` for a port's latest traffic, so that the analyzer has something to show after a capture has
    /// ended.
    virtual void replay(std::size_t /*port*/,
                        const std::function<void(Traffic, Bytes, std::optional<Instant>)>& /*show*/) {}
};

} // namespace mcm
