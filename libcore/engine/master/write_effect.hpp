#pragma once

#include "config/model/model.hpp"
#include "engine/master/request.hpp"
#include "protocol/modbus/footprint.hpp"

namespace mcm {

/// What a write does to its device's table.
struct WriteEffect {
    Footprint footprint;
    /// A word for each register or coil, and two for an Enron register. Empty if only a read can tell.
    WordBuffer values{};

    /// Empty for a request that writes nothing that we know of. Without `is_sure`, it may not have been carried
    /// out.
    static std::optional<WriteEffect> of(Bytes request, bool is_sure);

    /// The words of a place that it has replaced altogether. Empty if they are not all known.
    Words words_at(const Footprint& place, std::size_t words_per_register) const;
};

/// The registers or bits of one of a port's tags.
inline Footprint footprint_of(const Tag& tag, const Port& port) {
    return Footprint::of(tag.address, registers_of(tag, port), tag.codec.wire_mask());
}

/// What one of a port's tags holds after a write to its unit: empty if that is as before, and an error if only a
/// read can tell.
std::optional<Result<Value>> value_after(const WriteEffect& write, const Tag& tag, const Port& port);

} // namespace mcm
