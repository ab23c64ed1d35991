#pragma once

#include "protocol/modbus/operation.hpp"

namespace mcm {

/// Some bits of a device's table: whole registers or coils, or part of one register.
struct Footprint {
    Table table{};
    Access range{};
    /// The bits of each register, as they lie on the wire.
    std::uint16_t mask = 0xFFFF;

    /// A `part` of 0 means whole registers.
    static Footprint of(Address address, std::size_t count, std::uint16_t part = 0) {
        return {address.table,
                {address.offset, static_cast<std::uint16_t>(count)},
                part != 0 ? part : std::uint16_t{0xFFFF}};
    }

    bool overlaps(const Footprint& other) const {
        return table == other.table && range.overlaps(other.range) && (mask & other.mask) != 0;
    }
    bool contains(const Footprint& other) const {
        return table == other.table && range.address <= other.range.address &&
               other.range.address + other.range.count <= range.address + range.count &&
               (mask & other.mask) == other.mask;
    }
};

/// The bits that a request writes. Empty if it writes none, or has a function that we do not know.
inline std::optional<Footprint> footprint_of(Bytes request) {
    const auto fields = parse_request(request);
    if (!fields || !fields->write)
        return std::nullopt;
    const bool masks = fields->function == Function::mask_write_register;
    return Footprint{fields->table, *fields->write,
                     static_cast<std::uint16_t>(masks ? ~word_at(fields->data, 0) : 0xFFFF)};
}

} // namespace mcm
