#include "config/plan/contested_tags.hpp"

#include "base/text.hpp"
#include "config/model/table_map.hpp"

#include <bit>

namespace mcm {

namespace {

/// Which copy of which table: slave ports share theirs, but for the units that have their own.
struct Store {
    const Port* port = nullptr;
    Unit unit{};
    Table table = Table::holding;

    auto operator<=>(const Store&) const = default;
};

struct Claim {
    Store store;
    Region bits;
    const Port* port;
    const Tag* tag;
    bool linked;
};

std::vector<Claim> claims_of(const Config& config, const TagSources& sources) {
    std::vector<Claim> claims;
    for (const Port& port : config.ports) {
        const TableMap map(config, port);
        for (const Tag& tag : port.is_master() || !port.enabled ? std::span<const Tag>() : port.tags) {
            const bool linked = sources.contains(tag.name);
            if (tag.origin.any_refused())
                continue;
            const Unit unit = port.unit_of(tag);
            const bool apart =
                !config.overlays(port) && tag.unit && (port.units().all() || unit != first_unit(port.units()));
            const Store store{apart ? &port : nullptr, apart ? unit : Unit{},
                              config.overlays(port) ? Table::holding : tag.address.table};
            claims.push_back(
                {store, bits_of(tag, map.locate(tag.address, registers_of(tag, port))), &port, &tag, linked});
        }
    }
    std::ranges::stable_sort(claims, {},
                             [](const Claim& claim) { return std::pair(claim.store, claim.bits.first_bit()); });
    return claims;
}

/// A command that reads the tag's own source is no rival: the tag is set after each of its results.
bool reads_source(const Operation& read, const Port& port, const Tag& tag, const TagSources& sources) {
    const Tag& source = *sources.find(tag.name)->second.tag;
    return read.unit == port.unit_of(source) && table_of(read.function) == source.address.table &&
           read.address <= source.address.offset && source.address.offset < read.address + read.count;
}

std::optional<std::string> filler_of(const Claim& claim, const Config& config, const TagSources& sources) {
    if (claim.store.table != Table::holding)
        return std::nullopt;
    for (const Port& port : config.ports) {
        if (!port.enabled)
            continue;
        if (port.master.error_pointer != no_pointer &&
            claim.bits.overlaps(
                word_region(port.master.error_pointer, std::max<std::size_t>(port.commands.size(), 1))))
            return fmt::format("the error list of port {}", quote(port.name));
        for (const Command& command : port.commands) {
            const Operation read = operation_of(command, port, config.profile());
            const auto region = region_of(command, port, config.profile());
            if (region && region->overlaps(claim.bits) && command.enable != Enable::off &&
                !is_write(read.function) && (claim.store.port == nullptr || claim.store.unit == read.unit) &&
                !reads_source(read, port, *claim.tag, sources))
                return fmt::format("command {} of port {}", &command - port.commands.data(), quote(port.name));
        }
    }
    return std::nullopt;
}

bool has_source(const Claim& claim) {
    return claim.linked || !is_null(claim.tag->value) || claim.tag->signal;
}

/// For two tags that have some of the same bits.
bool are_rivals(const Claim& a, const Claim& b) {
    const bool is_alike = a.bits == b.bits && a.tag->codec == b.tag->codec;
    if (a.port == b.port) {
        // A field may be served within the word that it is part of.
        return has_source(a) && has_source(b) && (a.linked || b.linked) &&
               (a.tag->codec.wire_mask() == 0) == (b.tag->codec.wire_mask() == 0);
    }
    // Two ports may serve one tag at one place, or one unit's value under two names.
    if (a.tag->name == b.tag->name && is_alike && (a.linked || a.tag->value == b.tag->value))
        return false;
    if (has_source(a) && has_source(b))
        return a.linked || b.linked || !is_alike || a.tag->value != b.tag->value;
    return a.port->unit_of(*a.tag) != b.port->unit_of(*b.tag) && !a.linked && !b.linked;
}

} // namespace

Region bits_of(const Tag& tag, const Region& place) {
    const std::uint16_t mask = tag.codec.wire_mask();
    // With its bytes swapped, a field can lie in two pieces, and then counts as the whole register.
    if (mask == 0 || std::countr_zero(mask) + std::popcount(mask) + std::countl_zero(mask) != 16)
        return place;
    return Region::of(true, place.first_bit() + static_cast<std::size_t>(std::countr_zero(mask)),
                      static_cast<std::size_t>(std::popcount(mask)));
}

std::vector<ContestedTag> contested_tags(const Config& config, const TagSources& sources) {
    const std::vector<Claim> claims = claims_of(config, sources);
    std::vector<std::optional<std::string>> rivals(claims.size());
    for (std::size_t first = 0; first < claims.size(); ++first) {
        const Claim& a = claims[first];
        for (std::size_t second = first + 1;
             second < claims.size() && claims[second].store == a.store && claims[second].bits.overlaps(a.bits);
             ++second) {
            const Claim& b = claims[second];
            if (!are_rivals(a, b))
                continue;
            rivals[first] = fmt::format("tag {} of port {}", quote(b.tag->name), quote(b.port->name));
            rivals[second] = fmt::format("tag {} of port {}", quote(a.tag->name), quote(a.port->name));
        }
    }
    std::vector<ContestedTag> contested;
    for (std::size_t index = 0; index < claims.size(); ++index)
        if (const auto rival =
                rivals[index] || !claims[index].linked ? rivals[index] : filler_of(claims[index], config, sources))
            contested.push_back({claims[index].tag, *rival});
    return contested;
}

} // namespace mcm
