#include "base/text.hpp"
#include "config/model/gateway.hpp"

#include "config/lint/lint.hpp"
#include "config/plan/usage.hpp"

namespace mcm {

namespace {

bool is_localhost(const std::string& host) {
    return host.empty() || host == "localhost" || host == "127.0.0.1" || host == "::1";
}

bool leads_to(const Endpoint& target, const Endpoint& listener) {
    return target.is_network() && target.medium == listener.medium && target.port == listener.port &&
           (target.host == listener.host ||
            (is_localhost(target.host) &&
             (is_localhost(listener.host) || listener.host == "0.0.0.0" || listener.host == "::")));
}

class GatewayLinter {
public:
    GatewayLinter(const Port& port, const Config& config, const TagSources& sources, Findings& findings)
        : port_(port), config_(config), sources_(sources), findings_(findings) {
        for (const auto& entry : sources)
            if (std::ranges::all_of(entry.first, [](char c) { return c >= ' ' && c <= '~'; }))
                spellings_.emplace(squash(entry.first), entry.first);
    }

    void run() {
        for (const ForwardRule& rule : port_.slave.forward)
            check_rule(rule);
        check_keys();
        const RouteTable routes = route_table(config_, port_);
        for (const Tag& tag : port_.tags) {
            if (tag.origin.refused("address") || tag.origin.refused("type"))
                continue;
            const std::size_t before = findings_.size();
            if (routes[number(port_.unit_of(tag))])
                findings_.add("unused-key", tag.origin.table(),
                              "unit {} is forwarded, so tag {} is never served; give it another unit",
                              number(port_.unit_of(tag)), quote(tag.name));
            check_link(tag);
            check_writable(tag);
            check_interval(tag);
            findings_.allow(tag.allow, before);
            served_.emplace(
                std::tuple(port_.unit_of(tag), tag.address.table, tag.address.offset + registers_of(tag, port_)),
                &tag);
        }
        for (const Port& master : config_.ports)
            if (master.is_master() && master.enabled)
                check_landings(master);
    }

private:
    void check_rule(const ForwardRule& rule) {
        const Position position = port_.origin.at("forward");
        std::vector<std::string_view> masters;
        for (const Port& each : config_.ports)
            if (each.is_master())
                masters.push_back(each.name);
        const auto target = std::ranges::find(config_.ports, rule.port, &Port::name);
        if (masters.empty())
            findings_.add("bad-forward", position,
                          "forward takes the name of a master port, and the file has none; add one");
        else if (target == config_.ports.end() || !target->is_master())
            findings_.add("bad-forward", position, "{}", unknown("master port", rule.port, masters).message);
        else if (!target->link && target->commands.empty() && target->tags.empty())
            findings_.add("bad-forward", position, "port {} has no link to forward to; add one", quote(rule.port));
        else if (target->link && port_.link && leads_to(*target->link, *port_.link))
            findings_.add("bad-forward", position, "port {} leads back to this port; give it the device's address",
                          quote(rule.port));
        if (rule.to_unit && (*rule.unit >> (std::size_t{number(first_unit(*rule.unit))} + 256 -
                                            static_cast<std::size_t>(*rule.to_unit)))
                                .any())
            findings_.add("bad-forward", position, "from to_unit = {}, units {} run past 255; lower it",
                          *rule.to_unit, format_units(*rule.unit));
    }

    void check_keys() {
        const Origin& origin = port_.origin;
        if (port_.slave.stale_after && stale_scope(config_, port_, sources_) == StaleScope::nothing)
            findings_.add(
                "unused-key", origin.at("stale_after"),
                R"(this port serves stale values, so stale_after does nothing; add on_stale = "exception")");
        if (port_.slave.pass_through == PassThrough::off)
            return;
        const bool has_processor = !is_generic(config_.profile()) || config_.backplane != Backplane();
        if (port_.slave.read_only || (!port_.slave.forward.empty() && port_.tags.empty()))
            findings_.add("unused-key", origin.at("pass_through"),
                          "no write reaches a processor from a port with {}; remove pass_through",
                          port_.slave.read_only ? "read_only" : "forward");
        else if (!has_processor)
            findings_.add("unused-key", origin.at("pass_through"),
                          "pass_through hands writes to the processor of mcm-bp, and the file has no [backplane]; "
                          "to reach a device, use forward or a writable tag");
    }

    void check_link(const Tag& tag) {
        if (sources_.count(tag.name) > 1 && !tag.writable)
            findings_.add(
                "doubtful-link", tag.origin.table(),
                "more than one master port has a tag {}, and this serves whichever was read last; rename one",
                quote(tag.name));
        const auto alike = spellings_.find(squash(tag.name));
        if (!sources_.contains(tag.name) && alike != spellings_.end() && is_null(tag.value) && !tag.signal)
            findings_.add("doubtful-link", tag.origin.table(),
                          "tag {} is not linked, and serves 0; did you mean {}?", quote(tag.name),
                          quote(alike->second));
    }

    void check_writable(const Tag& tag) {
        if (!tag.writable)
            return;
        const Result<TagSource> target = write_target(tag, sources_, config_);
        if (!target || port_.slave.read_only)
            findings_.add("no-way-through", tag.origin.at("writable"),
                          "tag {} is writable, but {}; mend that, or remove writable", quote(tag.name),
                          target ? "its port is read_only" : target.error().message);
    }

    void check_interval(const Tag& tag) {
        const auto source = sources_.find(tag.name);
        if (!port_.slave.stale_after || source == sources_.end())
            return;
        // A tag that a command covers is polled at that command's interval.
        const Tag& polled = *source->second.tag;
        const bool own_interval =
            polled.origin.has("interval") || config_.ports[source->second.port].commands.empty();
        if (own_interval && polled.interval >= *port_.slave.stale_after)
            findings_.add("short-stale", tag.origin.table(),
                          "tag {} is read every {}, and goes stale after {}; lengthen stale_after", quote(tag.name),
                          format_duration(polled.interval), format_duration(*port_.slave.stale_after));
    }

    /// A master's registers also land at their own unit and address, if this port serves that unit.
    void check_landings(const Port& master) {
        for (const Tag& tag : master.tags) {
            if (tag.origin.refused("address") || tag.origin.refused("type"))
                continue;
            const Unit unit = master.unit_of(tag);
            const std::size_t end = tag.address.offset + registers_of(tag, master);
            const auto found = served_.upper_bound({unit, tag.address.table, tag.address.offset});
            if (found == served_.end())
                continue;
            const Tag& served = *found->second;
            if (port_.unit_of(served) != unit || served.address.table != tag.address.table ||
                served.address.offset >= end || served.name == tag.name)
                continue;
            const std::size_t before = findings_.size();
            findings_.add("lands-on-served", tag.origin.at("address"),
                          "the registers of tag {} land at unit {}, {} of port {} too, where tag {} is served; "
                          "serve that elsewhere, or as another unit",
                          quote(tag.name), number(unit), format_address(tag.address), quote(port_.name),
                          quote(served.name));
            findings_.allow(tag.allow, before);
            findings_.allow(served.allow, before);
        }
    }

    const Port& port_;
    const Config& config_;
    const TagSources& sources_;
    Findings& findings_;
    /// The masters' tags, by their letters and digits.
    std::map<std::string, std::string_view> spellings_;
    /// By unit, table, and the address after their last.
    std::map<std::tuple<Unit, Table, std::size_t>, const Tag*> served_;
};

} // namespace

void lint_gateway(const Config& config, Findings& findings) {
    const TagSources sources = tag_sources(config);
    for (const Port& port : config.ports)
        if (!port.is_master() && port.enabled)
            GatewayLinter(port, config, sources, findings).run();
    if (std::ranges::all_of(config.ports, &Port::is_master))
        return;
    bool has_noted_copy = false;
    // A file with errors may have reads that cannot be planned.
    for (const Usage& use : findings.has_errors() ? std::vector<Usage>() : all_usage(config)) {
        if (use.rival.empty())
            continue;
        const std::size_t before = findings.size();
        if (use.tag != nullptr) {
            findings.add("contested-tag", use.position,
                         "{} fills the place of tag {} too, so that is never good; move one", use.rival,
                         quote(use.tag->name));
            findings.allow(use.tag->allow, before);
        } else if (!std::exchange(has_noted_copy, true)) {
            findings.add("contested-copy", use.position,
                         "on port {}, {} has the place of {}, so neither is served; serve them by linked tags",
                         quote(use.port->name), use.who, use.rival);
        }
    }
}

} // namespace mcm
