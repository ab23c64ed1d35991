#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// Where a tag's value lies among the values of a request.
struct TagSlot {
    /// In the port's tags.
    std::size_t tag;
    std::size_t offset;

    std::size_t words(const Port& port) const { return port.tags[tag].words_at_address(); }
};

/// A request that a master port makes: one of its commands, or a read planned for tags.
struct PlannedRequest {
    /// In the port's commands.
    std::optional<std::size_t> command;
    Operation operation;
    Duration interval{};
    /// In the plan's links.
    std::size_t link = 0;
    std::vector<TagSlot> tags{};
    /// It may cross gaps that the file did not say it could.
    bool guesses = false;
};

/// Where a register lies among the values of a read, if it does.
std::optional<std::size_t> offset_in(const Operation& read, Address address);

struct Plan {
    std::vector<Endpoint> links;
    /// The commands in their order, then the planned reads.
    std::vector<PlannedRequest> requests;
};

/// Gives each tag to a continuous read that covers it, and the rest to the fewest reads that keep to max_gap and
/// max_count and split no value; with a max_gap of "auto", to the quickest. A tag's companions are in its read if
/// that can reach them.
Plan plan_port(const Port& port, const Profile& profile);

} // namespace mcm
