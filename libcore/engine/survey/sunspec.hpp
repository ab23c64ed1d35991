#pragma once

#include "config/model/model.hpp"
#include "engine/master/answer.hpp"
#include "engine/survey/sunspec_model.hpp"

namespace mcm::sunspec {

/// Where the marker "SunS" is, if at any of its usual places. `last` gets the last answer.
std::optional<std::size_t> find_marker(const Ask& ask, Unit unit, Answer& last);

/// One model of a device's chain.
struct Block {
    int id = 0;
    /// Of its id.
    std::size_t address = 0;
    std::size_t length = 0;
    /// It has no name if the model is unknown.
    RemoteDevice device{};
};

struct Chain {
    std::vector<Block> blocks;
    /// Why the walk ended before the end mark.
    Result<> ending;
};

/// Follows the models from the marker, and makes tags of their points.
Chain walk(const Ask& ask, Unit unit, std::size_t marker, const Models& models);

/// The most registers to ask for at once, if the device meets a long read with something other than the exceptions
/// by which a poll learns to split it.
std::optional<int> find_read_limit(const Ask& ask, Unit unit, const Chain& chain);

/// A commented file that polls the chain through the port.
std::string chain_file(const Chain& chain, const Port& port);

} // namespace mcm::sunspec
