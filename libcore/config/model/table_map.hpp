#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// Where a slave port's registers and bits lie in their storage.
class TableMap {
public:
    TableMap(const Config& config, const Port& port)
        : offsets_(port.slave.offsets.value_or(Offsets{})), enron_(port.enron.value_or(Enron{false})),
          overlays_(config.overlays(port)) {}

    /// Whether the table lies on the database, and not apart from it.
    bool on_database(Table table) const { return overlays_ || table == Table::holding; }

    Width width_at(Address address) const {
        return enron_.enabled && address.table == Table::holding && address.offset >= enron_.start ? Width::enron
                                                                                                   : Width::word;
    }

    /// As in the modules, the first address decides whether the whole range is Enron's.
    Region locate(Address address, std::size_t count) const {
        const bool wide = width_at(address) == Width::enron;
        const bool bits = holds_bits(address.table);
        const int first = wide ? enron_.offset + 2 * (address.offset - enron_.start)
                               : offsets_.of(address.table) * (bits ? 16 : 1) + address.offset;
        return Region::of(bits, static_cast<std::size_t>(first), wide ? count * 2 : count);
    }

private:
    Offsets offsets_;
    Enron enron_;
    bool overlays_;
};

} // namespace mcm
