// Which uses of the same bits cannot both stand.

#include "base/text.hpp"
#include "config/plan/plan.hpp"
#include "config/plan/usage.hpp"

namespace mcm {
namespace {

std::string rival_name(const Usage& use) {
    if (use.tag != nullptr)
        return fmt::format("tag {} of port {}", quote(use.tag->name), quote(use.port->name));
    if (use.command != nullptr)
        return fmt::format("command {} of port {}", use.command - use.port->commands.data(), quote(use.port->name));
    return use.kind == Usage::Kind::copy ? use.who : "the " + use.who;
}

bool are_rival_tags(const Usage& a, const Usage& b) {
    if (a.tag->origin.any_refused() || b.tag->origin.any_refused())
        return false;
    const bool any_linked = a.owner == Owner::linked_tag || b.owner == Owner::linked_tag;
    const bool both_filled = a.owner != Owner::clients && b.owner != Owner::clients;
    // A field may be served within the word that it is part of.
    if (a.port == b.port)
        return both_filled && any_linked && (a.tag->codec.wire_mask() == 0) == (b.tag->codec.wire_mask() == 0);
    // Two ports may serve one tag at one place, or one unit's value under two names.
    const bool is_alike = a.own_bits() == b.own_bits() && a.tag->codec == b.tag->codec;
    if (a.tag->name == b.tag->name && is_alike && (any_linked || a.tag->value == b.tag->value))
        return false;
    if (both_filled)
        return any_linked || !is_alike || a.tag->value != b.tag->value;
    return a.port->unit_of(*a.tag) != b.port->unit_of(*b.tag) && !any_linked;
}

bool are_rivals(const Usage& a, const Usage& b) {
    if (a.kind != b.kind || !a.own_bits().overlaps(b.own_bits()))
        return false;
    if (a.kind == Usage::Kind::copy)
        return a.source != b.source || a.operation.unit != b.operation.unit;
    return are_rival_tags(a, b);
}

/// Status tables and commands fill the holding registers of the units that have their own, too.
bool fills_linked_tag(const Usage& filler, const Usage& served, const TagSources& sources) {
    if (!filler.region.overlaps(served.own_bits()))
        return false;
    if (filler.kind == Usage::Kind::status_table)
        return true;
    // A command that reads the tag's own source is no rival: the tag is set after each of its results.
    const Operation& read = filler.operation;
    const Tag& source = *sources.find(served.tag->name)->second.tag;
    const bool reads_source = read.unit == filler.port->unit_of(source) && offset_in(read, source.address);
    return !reads_source && (served.store.port == nullptr || served.store.unit == read.unit);
}

} // namespace

void find_rivals(std::span<Usage> uses, const TagSources& sources) {
    std::vector<const Usage*> fillers;
    for (const Usage& use : uses)
        if (use.kind == Usage::Kind::read_command || use.kind == Usage::Kind::status_table)
            fillers.push_back(&use);

    for (auto use = uses.begin(); use != uses.end(); ++use) {
        // Many copies can lie in one place, and the first of them has named a rival for all.
        if (use->kind != Usage::Kind::slave_tag && (use->kind != Usage::Kind::copy || !use->rival.empty()))
            continue;
        for (auto later = use + 1;
             later != uses.end() && later->store == use->store && later->region.overlaps(use->region); ++later) {
            if (!are_rivals(*use, *later))
                continue;
            later->rival = rival_name(*use);
            if (use->rival.empty())
                use->rival = rival_name(*later);
        }
        if (use->owner != Owner::linked_tag || use->store.table != Table::holding || use->tag->origin.any_refused())
            continue;
        for (const Usage* filler : fillers)
            if (use->rival.empty() && fills_linked_tag(*filler, *use, sources))
                use->rival = rival_name(*filler);
    }
}

} // namespace mcm
