#pragma once

#include "config/model/gateway.hpp"

namespace mcm {

/// The bits that are a tag's own, among the registers or in the coil where it is served.
Region bits_of(const Tag& tag, const Region& place);

/// A served tag whose bits something else fills too, so that nobody can tell whose value they hold.
struct ContestedTag {
    const Tag* tag;
    /// Such as "command 3 of port meters".
    std::string rival;
};

std::vector<ContestedTag> contested_tags(const Config& config, const TagSources& sources);

} // namespace mcm
