#include "config/plan/plan.hpp"

#include <map>
#include <tuple>

#include "config/plan/timing.hpp"

namespace mcm {
namespace {

/// What must agree for two tags to share a read.
struct Group {
    std::size_t link = 0;
    Unit unit{};
    Table table{};
    Width width{};
    Duration interval{};
    MaxGap max_gap;
    std::size_t max_count = 0;
    /// Not 0 for an address that must be read by itself.
    int alone = 0;

    auto operator<=>(const Group&) const = default;
};

/// A tag that no command covers, and the addresses that it needs.
struct Wanted {
    Group group;
    std::size_t address = 0;
    std::size_t end = 0;
    std::size_t tag = 0;

    auto operator<=>(const Wanted&) const = default;
};

class Planner {
public:
    Planner(const Port& port, const Profile& profile) : port_(port) {
        if (port.link)
            link_index(port.link);
        for (std::size_t index = 0; index < port.commands.size(); ++index) {
            const Command& command = port.commands[index];
            const Operation operation = operation_of(command, port, profile);
            const std::size_t link = link_index(own_link(command, port));
            plan_.requests.push_back({index, operation, command.interval, link});
            if (is_read(operation.function) && command.enable == Enable::continuous &&
                command.fault == Status::ok && !port.tags.empty())
                reads_.emplace(std::tuple(link, operation.unit, operation.function, operation.address), index);
        }
    }

    Plan finish() && {
        std::vector<Wanted> left;
        for (std::size_t index = 0; port_.is_master() && index < port_.tags.size(); ++index) {
            const Tag& tag = port_.tags[index];
            const std::size_t link = link_index(tag.link.get());
            if (!attach(index, link, port_.unit_of(tag)))
                left.push_back(wanted(index, link));
        }
        std::ranges::sort(left);
        for (auto next = left.begin(); next != left.end();) {
            const std::span<const Wanted> tags(next,
                                               std::ranges::upper_bound(left, next->group, {}, &Wanted::group));
            for (const std::size_t size :
                 next->group.max_gap.automatic ? quickest_reads(tags) : fewest_reads(tags)) {
                add_read({next, size});
                next += static_cast<std::ptrdiff_t>(size);
            }
        }
        return std::move(plan_);
    }

private:
    std::size_t link_index(const std::optional<Endpoint>& own) {
        if (!own && port_.link && !plan_.links.empty())
            return 0;
        const Endpoint link = own.value_or(port_.link.value_or(Endpoint{}));
        const auto [entry, added] = links_.emplace(format_endpoint(link), plan_.links.size());
        if (added)
            plan_.links.push_back(link);
        return entry->second;
    }

    /// Gives the tag to the nearest command that covers it.
    bool attach(std::size_t index, std::size_t link, Unit unit) {
        const Tag& tag = port_.tags[index];
        const Function function = read_function(tag.address.table);
        const auto farthest =
            static_cast<std::uint16_t>(std::max(tag.address.offset - find_function(function)->max_read, 0));
        const auto first = reads_.lower_bound({link, unit, function, farthest});
        for (auto read = reads_.upper_bound({link, unit, function, tag.address.offset}); read != first;) {
            PlannedRequest& request = plan_.requests[(--read)->second];
            const Operation& operation = request.operation;
            // A command that starts below the Enron range reads plain words all the way.
            if (port_.width_at(tag.address) == Width::enron && operation.width != Width::enron)
                continue;
            const std::size_t offset =
                (std::size_t{tag.address.offset} - operation.address) * operation.words_per_count();
            const auto is_covered = [&operation](Address each) { return offset_in(operation, each).has_value(); };
            if (offset + tag.words_at_address() > operation.values() ||
                !std::ranges::all_of(tag.companions(), is_covered))
                continue;
            request.tags.push_back({index, offset});
            return true;
        }
        return false;
    }

    Wanted wanted(std::size_t index, std::size_t link) const {
        const Tag& tag = port_.tags[index];
        const Operation read{port_.unit_of(tag), read_function(tag.address.table), 0, 0,
                             port_.width_at(tag.address)};
        // Where registers hold several words, nothing says where the next one's start.
        const bool alone =
            !read.on_bits() && port_.quirks_of(plan_.links[link], read.unit).has(Quirk::wide_registers);
        const std::size_t most = std::min(read.max_count(), port_.max_count_of(tag));
        Wanted needs{{link, read.unit, tag.address.table, read.width, tag.interval, port_.max_gap_of(tag), most,
                      alone ? tag.address.offset + 1 : 0},
                     tag.address.offset,
                     tag.address.offset + registers_of(tag, port_),
                     index};
        for (const Address companion : tag.companions()) {
            if (companion.table != tag.address.table || read.width != Width::word || alone)
                continue;
            const std::size_t first = std::min<std::size_t>(needs.address, companion.offset);
            const std::size_t end = std::max(needs.end, companion.offset + std::size_t{1});
            if (end - first <= most)
                std::tie(needs.address, needs.end) = std::pair(first, end);
        }
        return needs;
    }

    /// How many of the tags go into each read. Extending a read for as long as it may gives the fewest.
    static std::vector<std::size_t> fewest_reads(std::span<const Wanted> tags) {
        const Group& group = tags.front().group;
        std::vector<std::size_t> sizes;
        std::size_t first = 0;
        std::size_t end = 0;
        for (const Wanted& tag : tags) {
            if (sizes.empty() || tag.address > end + static_cast<std::size_t>(group.max_gap.addresses) ||
                tag.end - first > group.max_count) {
                sizes.push_back(0);
                first = end = tag.address;
            }
            end = std::max(end, tag.end);
            ++sizes.back();
        }
        return sizes;
    }

    /// The same for the least time, found from the last tag back to the first.
    std::vector<std::size_t> quickest_reads(std::span<const Wanted> tags) const {
        const Group& group = tags.front().group;
        const double each = holds_bits(group.table) ? 0.125 : group.width == Width::enron ? 4 : 2;
        const double overhead = request_overhead(port_, plan_.links[group.link]) / each;
        std::vector<std::pair<double, std::size_t>> best(tags.size() + 1);
        for (std::size_t first = tags.size(); first-- > 0;) {
            std::size_t end = 0;
            for (std::size_t last = first; last < tags.size(); ++last) {
                end = std::max(end, tags[last].end);
                if (last > first && end - tags[first].address > group.max_count)
                    break;
                const double cost =
                    overhead + static_cast<double>(end - tags[first].address) + best[last + 1].first;
                if (last == first || cost <= best[first].first)
                    best[first] = {cost, last + 1 - first};
            }
        }
        std::vector<std::size_t> sizes;
        for (std::size_t first = 0; first < tags.size(); first += sizes.back())
            sizes.push_back(best[first].second);
        return sizes;
    }

    void add_read(std::span<const Wanted> tags) {
        const Group& group = tags.front().group;
        const std::size_t first = tags.front().address;
        const Operation read{group.unit, read_function(group.table), static_cast<std::uint16_t>(first),
                             static_cast<std::uint16_t>(std::ranges::max(tags, {}, &Wanted::end).end - first),
                             group.width};
        PlannedRequest& request =
            plan_.requests.emplace_back(PlannedRequest{std::nullopt, read, group.interval, group.link});
        for (const Wanted& tag : tags)
            request.tags.push_back(
                {tag.tag, (port_.tags[tag.tag].address.offset - first) * read.words_per_count()});
        std::ranges::stable_sort(request.tags, {}, &TagSlot::offset);
        request.guesses = group.max_gap.automatic;
    }

    const Port& port_;
    Plan plan_;
    std::map<std::string, std::size_t> links_;
    std::multimap<std::tuple<std::size_t, Unit, Function, std::uint16_t>, std::size_t> reads_;
};

} // namespace

std::optional<std::size_t> offset_in(const Operation& read, Address address) {
    if (table_of(read.function) != address.table || address.offset < read.address ||
        address.offset - read.address >= read.count)
        return std::nullopt;
    return (std::size_t{address.offset} - read.address) * read.words_per_count();
}

Plan plan_port(const Port& port, const Profile& profile) {
    return Planner(port, profile).finish();
}

} // namespace mcm
