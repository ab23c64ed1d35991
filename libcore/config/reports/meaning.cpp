#include "config/reports/meaning.hpp"

#include "base/text.hpp"
#include "config/model/gateway.hpp"
#include "config/model/keys.hpp"
#include "config/plan/timing.hpp"

#include <fmt/ranges.h>

namespace mcm {
namespace {

using Facts = std::map<std::string, std::string>;
using Kind = Part::Kind;

/// Without quotes, and for a list whose order means nothing, sorted.
std::string fact_of(std::string_view key, Setting setting) {
    if (const auto* text = std::get_if<std::string>(&setting))
        return *text;
    if (auto* list = std::get_if<std::vector<std::string>>(&setting);
        list != nullptr && key != "address" && key != "route" && key != "input_map")
        std::ranges::sort(*list);
    return format_setting(setting);
}

template <typename T>
Facts facts_of(const T& table, std::initializer_list<std::string_view> left_out) {
    Facts facts;
    for (const Key<T>& key : section_of<T>().keys)
        if (const auto setting = key.get(table); setting && std::ranges::count(left_out, key.name) == 0)
            facts.emplace(key.name, fact_of(key.name, *setting));
    return facts;
}

std::string place_of(const Operation& operation) {
    const std::string first =
        format_address({table_of(operation.function).value_or(Table::holding), operation.address});
    return operation.count > 1 ? fmt::format("{}-{}", first, operation.address + operation.count - 1) : first;
}

/// What a command that can run reads or writes, in its device and in the database.
struct Transfer {
    const Command* command;
    const Port* port;
    std::string link;
    Operation operation;
    std::optional<Region> region;

    bool writes() const { return is_write(operation.function); }
    bool fills(const std::optional<Region>& other) const {
        return !writes() && region && other && region->overlaps(*other);
    }
    /// Both put values in one place, so the later one wins.
    bool competes_with(const Transfer& other) const {
        if (writes() != other.writes() || port != other.port)
            return false;
        const auto target = [](const Operation& write) { return word_region(write.address, write.count); };
        return !writes()
                   ? fills(other.region)
                   : operation.unit == other.operation.unit && operation.on_bits() == other.operation.on_bits() &&
                         target(operation).overlaps(target(other.operation)) && link == other.link;
    }
    std::string text() const {
        return fmt::format("unit {}, {} {} {}", number(operation.unit), place_of(operation),
                           writes() ? "from" : "into", region ? describe(*region) : "nothing");
    }
};

Endpoint link_of(const Command& command, const Port& port) {
    return own_link(command, port).value_or(port.link.value_or(Endpoint{}));
}

std::vector<Transfer> transfers_of(const Config& config) {
    std::vector<Transfer> transfers;
    for (const Port& port : config.ports)
        for (const Command& command : port.commands)
            if (port.enabled && command.enable != Enable::off && command.db)
                transfers.push_back({&command, &port, format_endpoint(link_of(command, port)),
                                     operation_of(command, port, config.profile()),
                                     region_of(command, port, config.profile())});
    return transfers;
}

class Describer {
public:
    Describer(const Config& config, const LogixBits& logix_bits)
        : config_(config), logix_bits_(logix_bits), sources_(tag_sources(config)),
          transfers_(transfers_of(config)) {}

    std::vector<Part> all() && {
        add_module();
        const std::vector<std::size_t> slots = config_.slots();
        for (std::size_t index = 0; index < config_.ports.size(); ++index) {
            const Port& port = config_.ports[index];
            add_port(port, slots[index]);
            for (const RemoteDevice& remote : port.devices)
                if (remote.global_length > 0)
                    add_global_data(remote, port);
            for (const Command& command : port.commands)
                add_command(command, port);
            for (const Tag& tag : port.tags)
                add_tag(tag, port);
            if (port.is_master() && port.enabled)
                add_plan(port);
        }
        return std::move(parts_);
    }

private:
    /// A module's processor knows ports and commands by their numbers.
    bool is_module() const { return &config_.profile() != &generic_profile(); }

    void add_module() {
        Facts facts = facts_of(config_.module, {"allow"});
        facts.merge(facts_of(config_.backplane, {}));
        for (const ExtraSection& section : config_.extra) {
            for (const auto& [key, value] : section.settings)
                facts.emplace(fmt::format("extra.{}.{}", section.name, key), value);
            if (!section.rows.empty())
                facts.emplace(fmt::format("extra.{}.rows", section.name), format_setting(section.rows));
        }
        parts_.push_back({Kind::module, "the module", "", {"module"}, std::move(facts)});
    }

    void add_port(const Port& port, std::size_t slot) {
        Facts facts = facts_of(port, {"number"});
        if (is_module() || config_.module.status_pointer != no_pointer)
            facts["slot"] = std::to_string(slot);
        const std::string link = port.link ? format_endpoint(*port.link) : "";
        parts_.push_back(
            {port.is_master() ? Kind::master : Kind::slave,
             "port " + port.name,
             port.is_master()
                 ? "a master on " + link
                 : fmt::format("{} on {}", port.slave.read_only ? "a read-only slave" : "a slave that takes writes",
                               link),
             {port.name, link},
             std::move(facts)});
    }

    void add_global_data(const RemoteDevice& remote, const Port& port) {
        const std::string route = fmt::format("{}", fmt::join(remote.route, "."));
        parts_.push_back({Kind::device,
                          "the global data of " + route,
                          describe(word_region(remote.global_db, remote.global_length)),
                          {port.name + route},
                          {{"global_db", std::to_string(remote.global_db)},
                           {"global_length", std::to_string(remote.global_length)}}});
    }

    void add_command(const Command& command, const Port& port) {
        const Operation operation = operation_of(command, port, config_.profile());
        const auto index = static_cast<int>(&command - port.commands.data());
        const Endpoint link = link_of(command, port);
        Facts facts = facts_of(command, {"comment", "allow", "device", "link"});
        facts["port"] = port.name;
        facts["unit"] = std::to_string(number(operation.unit));
        facts["link"] = format_endpoint(link);
        facts["enron"] = operation.width == Width::enron ? "true" : "false";
        if (!port.enabled)
            facts["enable"] = "off";
        if (const QuirkSet quirks = port.own_quirks(link, operation.unit); quirks != QuirkSet())
            facts["quirks"] = names_of(quirks);
        const std::string content = fmt::format("{}", facts);
        add_dealings(command, facts);
        if (is_module() || port.master.bits_start_commands || command.enable == Enable::event)
            facts["number"] = std::to_string(index);
        if (port.master.error_pointer != no_pointer)
            facts["error word"] = std::to_string(port.master.error_pointer + index);
        if (const auto bit = logix_bits_.of_command.find(&command); bit != logix_bits_.of_command.end())
            facts["Logix bit"] = bit->second;

        const bool writes = is_write(operation.function);
        const std::string place = fmt::format("unit {}, {}", number(operation.unit), place_of(operation));
        const auto region = region_of(command, port, config_.profile());
        const std::string summary = fmt::format(
            "function {}{}, enable {}", command.function,
            region ? fmt::format(" {} {}", writes ? "from" : "into", describe(*region)) : "", facts["enable"]);
        std::vector<std::string> identities{
            content, fmt::format("{} {} {} {}", facts["link"], facts["unit"], command.function, command.address),
            command.db ? fmt::format("{} {}", operation.on_bits(), *command.db) : "", port.name + place};
        parts_.push_back({writes ? Kind::write_command : Kind::read_command,
                          fmt::format("the {} {} on port {}", writes ? "write to" : "read of", place, port.name),
                          summary, std::move(identities), std::move(facts)});
    }

    /// Which reads give a write its values, and which earlier commands it overwrites.
    void add_dealings(const Command& command, Facts& facts) const {
        const auto own = std::ranges::find(transfers_, &command, &Transfer::command);
        if (own == transfers_.end())
            return;
        std::vector<std::string> sources;
        std::vector<std::string> overwritten;
        for (const Transfer& other : transfers_) {
            if (own->writes() && other.fills(own->region))
                sources.push_back(other.text());
            if (&other < &*own && own->competes_with(other))
                overwritten.push_back(other.text());
        }
        if (!sources.empty())
            facts["source"] = fact_of("source", sources);
        if (!overwritten.empty())
            facts["overwrites"] = fact_of("overwrites", overwritten);
    }

    static std::string names_of(QuirkSet quirks) {
        std::vector<std::string> names;
        for (const Quirk quirk : quirks.list())
            names.emplace_back(info_of(quirk).name);
        return fact_of("quirks", names);
    }

    void add_tag(const Tag& tag, const Port& port) {
        Facts facts = facts_of(tag, {"comment", "allow", "link"});
        facts["port"] = port.name;
        // A slave's tag without a unit is shared by all of them.
        if (port.is_master()) {
            facts["unit"] = std::to_string(number(port.unit_of(tag)));
            facts["link"] = format_endpoint(port.link_of(tag));
            if (const QuirkSet quirks = port.own_quirks(port.link_of(tag), port.unit_of(tag)); quirks != QuirkSet())
                facts["quirks"] = names_of(quirks);
        } else {
            facts["source"] = sources_.contains(tag.name) ? "the master's tag" : "the clients and the feed";
        }
        if (const auto bit = logix_bits_.of_tag.find(&tag); bit != logix_bits_.of_tag.end())
            facts["Logix bit"] = bit->second;
        const std::string place =
            fmt::format("unit {}, {}", number(port.unit_of(tag)), format_address(tag.address));
        const std::string summary =
            fmt::format("{} at {}{}", format_type(tag.codec.type), place, tag.writable ? ", writable" : "");
        parts_.push_back({port.is_master() ? Kind::polled_tag : Kind::served_tag,
                          (port.is_master() ? "tag " : "served tag ") + tag.name,
                          summary,
                          {port.name + '\n' + tag.name, tag.name, format_endpoint(port.link_of(tag)) + place},
                          std::move(facts)});
    }

    void add_plan(const Port& port) {
        const Plan plan = plan_port(port, config_.profile());
        std::vector<std::size_t> counts(plan.links.size());
        for (const PlannedRequest& request : plan.requests) {
            ++counts[request.link];
            if (request.command)
                continue;
            const Operation& read = request.operation;
            const std::string link = format_endpoint(plan.links[request.link]);
            const std::string start =
                fmt::format("{} {} {}", number(read.unit), number(read.function), read.address);
            parts_.push_back(
                {Kind::planned_read,
                 fmt::format("the read of unit {}, {} on port {}", number(read.unit), place_of(read), port.name),
                 "every " + format_duration(request.interval),
                 {link + start + format_duration(request.interval), link + start, port.name + start},
                 {{"count", std::to_string(read.count)}, {"interval", format_duration(request.interval)}}});
        }
        for (std::size_t index = 0; index < plan.links.size(); ++index)
            if (counts[index] > 0)
                add_link(port, plan, index, counts[index]);
    }

    void add_link(const Port& port, const Plan& plan, std::size_t index, std::size_t requests) {
        const LinkTiming timing(port, plan, index);
        const std::string name = format_endpoint(plan.links[index]);
        Facts facts{{"requests", std::to_string(requests)}};
        if (timing.scan_time() > Duration::zero()) {
            facts["scan time"] = describe(timing.scan_time());
            facts["bus load"] = fmt::format("{:.1f}%", timing.load() * 100);
        }
        parts_.push_back({Kind::link,
                          "link " + name,
                          counted(requests, "request"),
                          {port.name + name, name, port.name},
                          std::move(facts)});
    }

    const Config& config_;
    const LogixBits& logix_bits_;
    TagSources sources_;
    std::vector<Transfer> transfers_;
    std::vector<Part> parts_;
};

} // namespace

std::vector<Part> parts_of(const Config& config, const LogixBits& logix_bits) {
    return Describer(config, logix_bits).all();
}

} // namespace mcm
