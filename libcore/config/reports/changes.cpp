#include "config/reports/changes.hpp"

#include "base/style.hpp"
#include "base/text.hpp"

#include <deque>
#include <set>

namespace mcm {
namespace {

using Kind = Part::Kind;

constexpr std::array<std::string_view, 6> stake_names{"writes", "values",   "places",
                                                      "access", "settings", "traffic"};
constexpr std::array<std::string_view, 6> stake_headings{"Writes to devices",
                                                         "How values are read or served",
                                                         "Where clients and processors find values",
                                                         "Who may connect or write",
                                                         "Other settings",
                                                         "Requests, scan time and load"};

/// For each part of the new file, the one of the old file that it is. Null for a new one.
std::vector<const Part*> find_partners(std::span<const Part> before, std::span<const Part> after) {
    constexpr std::size_t most_identities = 4;
    std::vector<const Part*> partners(after.size());
    std::set<const Part*> taken;
    for (std::size_t level = 0; level < most_identities; ++level) {
        const auto has_identity = [level](const Part& part) {
            return level < part.identities.size() && !part.identities[level].empty();
        };
        std::map<std::pair<Kind, std::string_view>, std::deque<const Part*>> free;
        for (const Part& old : before)
            if (has_identity(old) && !taken.contains(&old))
                free[{old.kind, old.identities[level]}].push_back(&old);
        for (std::size_t index = 0; index < after.size(); ++index) {
            const Part& part = after[index];
            const auto same = partners[index] == nullptr && has_identity(part)
                                  ? free.find({part.kind, part.identities[level]})
                                  : free.end();
            if (same == free.end() || same->second.empty())
                continue;
            partners[index] = same->second.front();
            taken.insert(partners[index]);
            same->second.pop_front();
        }
    }
    return partners;
}

bool is_among(std::string_view key, std::string_view keys) {
    return std::ranges::count(split(keys, ','), key.substr(0, key.find('.'))) > 0;
}

Stake stake_of_key(Kind kind, std::string_view key) {
    if (kind == Kind::planned_read || kind == Kind::link)
        return Stake::traffic;
    if (is_among(key,
                 "db,number,slot,Logix bit,error word,offsets,status_pointer,error_pointer,slave_status_pointer,"
                 "global_db,global_length,input_map,read_start,read_count,write_start,write_count,block_size,"
                 "database_size") &&
        !(kind == Kind::write_command && key == "db"))
        return Stake::places;
    if ((kind == Kind::write_command && key != "port") ||
        is_among(key, "writable,min,max,bits_start_commands,initialize"))
        return Stake::writes;
    if (is_among(key, "read_only,writers,allow,tls,strict,forward,pass_through,listen,greeting") ||
        (kind == Kind::slave && is_among(key, "link,unit,enabled,node")))
        return Stake::access;
    if (kind == Kind::served_tag && is_among(key, "address,unit,port"))
        return Stake::places;
    if (is_among(key,
                 "type,order,scale,offset,scale_factor,address,unit,link,function,count,swap,enron,enum,flags,uom,"
                 "missing,valid,valid_if,on_error,quirks,value,signal,source,overwrites,on_stale,stale_after,"
                 "profile,enable,"
                 "enabled"))
        return Stake::values;
    return Stake::settings;
}

Stake stake_of_part(const Part& part, bool is_added) {
    const auto has = [&part](const std::string& key, std::string_view value = {}) {
        const auto fact = part.facts.find(key);
        return fact != part.facts.end() && (value.empty() || fact->second == value);
    };
    switch (part.kind) {
    case Kind::write_command: return Stake::writes;
    case Kind::slave: return Stake::access;
    case Kind::device: return Stake::places;
    case Kind::read_command: return has("db") ? Stake::places : Stake::traffic;
    case Kind::served_tag: return is_added && has("writable", "true") ? Stake::writes : Stake::places;
    case Kind::polled_tag: return is_added && has("writable", "true") ? Stake::writes : Stake::settings;
    case Kind::planned_read:
    case Kind::link: return Stake::traffic;
    default: return Stake::settings;
    }
}

void add_changed_facts(const Part& before, const Part& after, std::vector<Change>& changes) {
    const auto fact_in = [](const Part& part, const std::string& key) {
        const auto fact = part.facts.find(key);
        return fact != part.facts.end() ? std::optional(fact->second) : std::nullopt;
    };
    if (before.facts == after.facts)
        return;
    std::map<std::string, std::string> keys = after.facts;
    keys.insert(before.facts.begin(), before.facts.end());
    for (const auto& [key, ignored] : keys)
        if (fact_in(before, key) != fact_in(after, key))
            changes.push_back(
                {stake_of_key(after.kind, key), after.label, key, fact_in(before, key), fact_in(after, key)});
}

std::string text_of(const Change& change) {
    if (change.key.empty())
        return fmt::format("{} ({})", change.now ? "added" : "removed",
                           change.now.value_or(change.was.value_or("")));
    const auto shown = [](const std::optional<std::string>& fact) {
        return fact.value_or("").empty() ? "none" : fact.value_or("");
    };
    return fmt::format("{} {} -> {}", change.key, shown(change.was), shown(change.now));
}

} // namespace

std::vector<Change> changes_between(std::span<const Part> before, std::span<const Part> after) {
    const std::vector<const Part*> partners = find_partners(before, after);
    std::vector<Change> changes;
    for (std::size_t index = 0; index < after.size(); ++index) {
        const Part& part = after[index];
        if (partners[index] != nullptr)
            add_changed_facts(*partners[index], part, changes);
        else
            changes.push_back({stake_of_part(part, true), part.label, "", std::nullopt, part.summary});
    }
    const std::set<const Part*> kept(partners.begin(), partners.end());
    for (const Part& old : before)
        if (!kept.contains(&old))
            changes.push_back({stake_of_part(old, false), old.label, "", old.summary, std::nullopt});
    std::ranges::stable_sort(changes, {}, &Change::stake);
    return changes;
}

std::vector<Row> change_rows(std::span<const Change> changes) {
    std::vector<Row> rows;
    for (const Change& change : changes) {
        Row& row = rows.emplace_back(Row{"change"});
        row.text("stake", stake_names[static_cast<std::size_t>(change.stake)]).text("what", change.label);
        if (!change.key.empty())
            row.text("key", change.key);
        row.add("was", change.was ? Value(*change.was) : Value())
            .add("now", change.now ? Value(*change.now) : Value());
    }
    return rows;
}

std::string changes_text(std::span<const Change> changes, bool color) {
    constexpr std::size_t most_named = 2;
    struct Line {
        Stake stake;
        std::string what_happened;
        std::string labels{};
        std::size_t count = 0;
    };
    std::vector<Line> lines;
    std::map<std::pair<Stake, std::string>, std::size_t> line_of;
    for (const Change& change : changes) {
        const auto [entry, is_new] = line_of.try_emplace({change.stake, text_of(change)}, lines.size());
        // Each write is shown, however many are alike.
        const bool stands_alone = is_new || change.stake == Stake::writes;
        Line& line = stands_alone ? lines.emplace_back(Line{change.stake, text_of(change)}) : lines[entry->second];
        if (++line.count <= most_named)
            line.labels += (line.labels.empty() ? "" : "; ") + change.label;
    }
    std::string text;
    std::optional<Stake> heading;
    for (const auto& [stake, what_happened, labels, count] : lines) {
        if (stake != heading)
            text += fmt::format("{}{}\n", heading ? "\n" : "",
                                styled(stake_headings[static_cast<std::size_t>(stake)],
                                       stake <= Stake::access ? Style::red : Style::cyan, color));
        heading = stake;
        const std::string more = count > most_named ? fmt::format("; and {} more", count - most_named) : "";
        text += printable(fmt::format("  {}{}: {}", labels, more, what_happened)) + '\n';
    }
    return text;
}

} // namespace mcm
