#include "plan/plan.hpp"

#include <map>
#include <tuple>

namespace mcm {
namespace {

/// A tag that no command covers.
struct Wanted {
    /// What must agree for two tags to share a read: link, unit, table, width and interval.
    std::tuple<std::size_t, Unit, Table, Width, Duration> group;
    std::size_t address;
    std::size_t end;
    std::size_t tag;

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
            if (is_read(operation.function) && command.enable == Enable::continuous && !port.tags.empty())
                reads_.emplace(std::tuple(link, operation.unit, operation.function, operation.address), index);
        }
    }

    Plan finish() && {
        std::vector<Wanted> wanted;
        for (std::size_t index = 0; port_.is_master() && index < port_.tags.size(); ++index) {
            const Tag& tag = port_.tags[index];
            const std::size_t link = link_index(tag.link);
            const auto unit = static_cast<Unit>(tag.unit.value_or(number(Unit::usual)));
            if (attach(index, link, unit))
                continue;
            wanted.push_back({{link, unit, tag.address.table, port_.width_at(tag.address), tag.interval},
                              tag.address.offset,
                              tag.address.offset + registers_of(tag, port_),
                              index});
        }
        std::ranges::sort(wanted);
        for (std::size_t index = 0; index < wanted.size(); ++index)
            add(wanted[index], index > 0 && wanted[index - 1].group == wanted[index].group);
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
            if (offset + tag.codec.type.words() > operation.values())
                continue;
            request.tags.push_back({index, offset});
            return true;
        }
        return false;
    }

    /// Taking tags by address and extending the last read for as long as it may gives the fewest reads.
    void add(const Wanted& tag, bool same_group) {
        if (!same_group || !fits(plan_.requests.back().operation, tag)) {
            const auto& [link, unit, table, width, interval] = tag.group;
            const Operation operation{unit, read_function(table), static_cast<std::uint16_t>(tag.address), 0,
                                      width};
            plan_.requests.push_back({std::nullopt, operation, interval, link});
        }
        PlannedRequest& request = plan_.requests.back();
        Operation& operation = request.operation;
        operation.count = std::max(operation.count, static_cast<std::uint16_t>(tag.end - operation.address));
        request.tags.push_back({tag.tag, (tag.address - operation.address) * operation.words_per_count()});
    }

    bool fits(const Operation& read, const Wanted& tag) const {
        // Where registers hold several words, nothing says where the next one's start.
        if (port_.quirks_of(plan_.links[std::get<0>(tag.group)], read.unit).has(Quirk::wide_registers) &&
            !read.on_bits() && tag.address != read.address)
            return false;
        const std::size_t end = std::size_t{read.address} + read.count;
        return tag.address <= end + static_cast<std::size_t>(port_.max_gap) &&
               tag.end - read.address <= std::min(read.max_count(), static_cast<std::size_t>(port_.max_count));
    }

    const Port& port_;
    Plan plan_;
    std::map<std::string, std::size_t> links_;
    std::multimap<std::tuple<std::size_t, Unit, Function, std::uint16_t>, std::size_t> reads_;
};

} // namespace

Plan plan_port(const Port& port, const Profile& profile) {
    return Planner(port, profile).finish();
}

} // namespace mcm
