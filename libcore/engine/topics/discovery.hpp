#pragma once

#include "config/model/model.hpp"
#include "engine/topics/topics.hpp"

namespace mcm {

struct TagTopics {
    std::string value;
    /// The program's and the device's.
    std::array<std::string, 2> availability;
};

/// The message from which Home Assistant learns of a tag.
Message discovery_message(const Tag& tag, const TagTopics& topics);

} // namespace mcm
