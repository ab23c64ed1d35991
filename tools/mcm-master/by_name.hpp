#pragma once

#include "app/runtime/runtime.hpp"
#include "config/model/model.hpp"
#include "mcm-master/expectation.hpp"

namespace mcm {

/// A tag of a master port.
struct NamedTag {
    const Port* port;
    const Tag* tag;
};

/// The tags that the names or patterns ask for, in that order and each once. A device's name asks for all its tags.
/// Each must match something.
Result<std::vector<NamedTag>> find_tags(const Config& config, std::span<const std::string> patterns);

/// The file with no tag but these, and no command but the reads that cover them. With an `interval`, all have that.
Config reduced(const Config& config, std::span<const NamedTag> tags, std::optional<Duration> interval);

std::vector<TagInfo> infos_of(std::span<const NamedTag> tags);

struct NamedRead {
    std::optional<Format> format;
    bool trace = false;
    /// Without one, each tag is read once.
    std::optional<Duration> interval;
    std::optional<Duration> limit;
    std::optional<std::string> output;
    Expectation* expectation = nullptr;
};

/// Reads those tags and nothing else, and returns the exit status.
int read_by_name(const Config& config, std::span<const NamedTag> tags, const NamedRead& options);

struct NamedValue {
    NamedTag target;
    std::string text;
};

/// Writes the values in turn as far as a failure, and returns the exit status. Throws StartError before it sends
/// any, if a tag does not allow its value.
int write_by_name(std::span<const NamedValue> values, std::optional<Format> format, bool trace);

} // namespace mcm
