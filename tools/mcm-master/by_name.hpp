#pragma once

#include "app/runtime/runtime.hpp"
#include "config/model/model.hpp"

namespace mcm {

/// A tag of a master port.
struct NamedTag {
    const Port* port;
    const Tag* tag;
};

/// The tags that the names or patterns ask for, in that order and each once. A device's name asks for all its tags.
/// Throws StartError if one matches nothing.
std::vector<NamedTag> find_tags(const Config& config, std::span<const std::string> patterns);

struct NamedRead {
    std::optional<Format> format;
    bool trace = false;
    /// Without one, each tag is read once.
    std::optional<Duration> interval;
    std::optional<Duration> limit;
};

/// Reads those tags and nothing else, and returns the exit status.
int read_by_name(const Config& config, std::span<const NamedTag> tags, const NamedRead& options);

/// Writes the value that the text gives, and returns the exit status. Throws StartError if the tag does not allow
/// it.
int write_by_name(NamedTag target, const std::string& text, std::optional<Format> format, bool trace);

} // namespace mcm
