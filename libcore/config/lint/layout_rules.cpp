// The rules about who uses which part of the database: what a module lets through without a word.

#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/table_map.hpp"
#include "config/plan/usage.hpp"

#include <map>

namespace mcm {
namespace {

using UseKind = Usage::Kind;

bool allows(const Usage& use, std::string_view rule) {
    return use.command != nullptr && std::ranges::find(use.command->allow, rule) != use.command->allow.end();
}

Region common_part(const Region& a, const Region& b) {
    const std::size_t first = std::max(a.first_bit(), b.first_bit());
    const std::size_t end = std::min(a.end_bit(), b.end_bit());
    return a.bits() || b.bits() ? Region::of(true, first, end - first)
                                : word_region(first / 16, (end - first) / 16);
}

void report_clash(const Usage& a, const Usage& b, Findings& findings) {
    const std::string shared = describe(common_part(a.region, b.region));
    if (a.kind == UseKind::read_command && b.kind == UseKind::read_command) {
        const auto& [first, second] = a.position < b.position ? std::tie(a, b) : std::tie(b, a);
        if (!allows(a, "read-overlap") && !allows(b, "read-overlap"))
            findings.add("read-overlap", second.position,
                         "{} overwrites {}, which {} fills at line {} ({}); move one", second.who, shared,
                         first.who, first.position.line, describe(first.region));
        return;
    }
    const auto& [table, other] = b.kind == UseKind::status_table ? std::tie(b, a) : std::tie(a, b);
    if (!allows(other, "status-overlap"))
        findings.add("status-overlap", table.position,
                     "the {} takes {}, and so overlaps {} at {}; move its pointer", table.who,
                     describe(table.region), other.kind == UseKind::write_area ? "the write area" : other.who,
                     shared);
}

/// In order of address, anything that overlaps an earlier use overlaps the one of that kind that reaches farthest.
void check_overlaps(const std::vector<Usage>& uses, Findings& findings) {
    std::map<UseKind, const Usage*> farthest;
    for (const Usage& use : uses) {
        // A write may well send a status table, so that is no clash.
        const bool holds_data = use.kind == UseKind::read_command || use.kind == UseKind::write_area ||
                                use.kind == UseKind::status_table;
        if (!holds_data)
            continue;
        for (const auto& [kind, earlier] : farthest) {
            const bool clash = kind == UseKind::status_table || use.kind == UseKind::status_table ||
                               (kind == UseKind::read_command && use.kind == kind);
            if (clash && earlier->region.overlaps(use.region))
                report_clash(*earlier, use, findings);
        }
        const Usage*& leader = farthest[use.kind];
        if (leader == nullptr || use.region.end_bit() > leader->region.end_bit())
            leader = &use;
    }
}

/// Whether the number given as a bit address makes more sense as a word address.
bool looks_like_word(const Region& bits, const Region& area) {
    if (!bits.bits())
        return false;
    if (area.count() > 0)
        return !area.contains(bits) && area.contains(word_region(bits.first(), 1));
    return bits.first() % 100 == 0 && bits.first() % 16 != 0;
}

void check_command_area(const Usage& use, const Backplane& backplane, Findings& findings) {
    const bool reads = use.kind == UseKind::read_command;
    const Region area = reads ? backplane.read_area() : backplane.write_area();
    const std::size_t before = findings.size();
    if (looks_like_word(use.region, area))
        findings.add("bit-address", use.position,
                     "db counts bits for function {}, so {} is bit {} of word {}; for word {}, write {}",
                     use.command->function, use.region.first(), use.region.first() % 16, use.region.first_word(),
                     use.region.first(), use.region.first() * 16);
    else if (area.count() > 0 && !area.contains(use.region) && reads)
        findings.add("outside-read-area", use.position, "{} fills {}, outside the read area ({}){}; move it inside",
                     use.who, describe(use.region), describe(area),
                     backplane.write_area().overlaps(use.region) ? ", where the processor will overwrite it" : "");
    else if (area.count() > 0 && !area.contains(use.region))
        findings.add("outside-write-area", use.position,
                     "{} sends {}, outside the write area ({}); take its data from inside", use.who,
                     describe(use.region), describe(area));
    findings.allow(use.command->allow, before);
}

/// Among the tags of each table, and of each unit that has its own.
void check_slave_tags(const Port& port, const Config& config, Findings& findings) {
    const TableMap map(config, port);
    std::multimap<std::tuple<int, Table, std::size_t>, std::pair<const Tag*, Region>> tags;
    for (const Tag& tag : port.tags) {
        if (tag.origin.refused("address") || tag.origin.refused("type") || tag.codec.type.mask() != 0)
            continue;
        const int unit = config.overlays(port) ? 0 : number(port.unit_of(tag));
        for (const Address address : tag.addresses()) {
            const Region region = map.locate(address, registers_of(tag, port));
            tags.emplace(
                std::tuple(unit, config.overlays(port) ? Table::holding : address.table, region.first_bit()),
                std::pair(&tag, region));
        }
    }
    for (auto entry = tags.begin(), last = tags.end(); entry != tags.end(); last = entry++) {
        if (last == tags.end() || std::get<0>(last->first) != std::get<0>(entry->first) ||
            std::get<1>(last->first) != std::get<1>(entry->first))
            continue;
        const auto& [tag, region] = entry->second;
        if (!region.overlaps(last->second.second))
            continue;
        const std::size_t before = findings.size();
        findings.add("tag-overlap", tag->origin.at("address"), "tag {} shares a register with {}; move one",
                     quote(tag->name), quote(last->second.first->name));
        findings.allow(tag->allow, before);
    }
}

} // namespace

void lint_layout(const Config& config, Findings& findings) {
    const Backplane& backplane = config.backplane;
    if (backplane.read_area().overlaps(backplane.write_area()))
        findings.add("area-overlap",
                     std::max(backplane.origin.at("read_start"), backplane.origin.at("write_start")),
                     "the read area ({}) and the write area ({}) overlap; move one",
                     describe(backplane.read_area()), describe(backplane.write_area()));

    const std::vector<Usage> uses = database_usage(config);
    check_overlaps(uses, findings);
    for (const Usage& use : uses)
        if (use.command != nullptr)
            check_command_area(use, backplane, findings);
    for (const Port& port : config.ports)
        if (!port.is_master())
            check_slave_tags(port, config, findings);
}

} // namespace mcm
