#pragma once

#include "config/model/model.hpp"

#include <map>

namespace mcm {

// How a file's slave ports relate to its master ports.

/// A master's tag.
struct TagSource {
    /// In the configuration's ports.
    std::size_t port;
    const Tag* tag;
};

/// The masters' tags by name. A slave's tag that has one of these names is a linked tag.
using TagSources = std::multimap<std::string_view, TagSource>;
TagSources tag_sources(const Config& config);

/// The one master tag that a write to this served tag goes to, or why there is none.
Result<TagSource> write_target(const Tag& served, const TagSources& sources, const Config& config);

/// Which values a slave port refuses to serve when they are stale. The devices' are linked tags and copies.
enum class StaleScope : std::uint8_t { nothing, devices, everything };
StaleScope stale_scope(const Config& config, const Port& port, const TagSources& sources);

/// Where requests to one unit are forwarded.
struct Destination {
    /// In the configuration's ports.
    std::size_t port = 0;
    Unit unit = Unit::usual;
    /// The rule names its units, and is not one that takes all the rest.
    bool named = false;
    /// The one link on which that port polls the unit, if there is one.
    std::optional<Endpoint> link{};
};

/// By the unit that a client asks. Rules that name no master port are passed over.
using RouteTable = std::array<std::optional<Destination>, 256>;
RouteTable route_table(const Config& config, const Port& port);
bool is_forwarded_to(const Config& config, const Port& master);

} // namespace mcm
