#include "generator.hpp"
#include "trial.hpp"

#include <algorithm>

namespace mcm::sim {
namespace {

/// Makes a site simpler in one way. False if it is so already.
using Cut = std::function<bool(Site&)>;

template <typename T>
bool set_to(T& setting, const std::type_identity_t<T>& plain) {
    return std::exchange(setting, plain) != plain;
}

template <typename Part, typename T>
void add_cuts(std::vector<Cut>& cuts, const Site& site, std::vector<Part> Site::* parts, T Part::* setting,
              const std::type_identity_t<T>& plain) {
    for (std::size_t index = 0; index < (site.*parts).size(); ++index)
        cuts.emplace_back([=](Site& each) { return set_to((each.*parts)[index].*setting, plain); });
}

template <typename T>
void add_cut(std::vector<Cut>& cuts, T Site::* setting, const std::type_identity_t<T>& plain) {
    cuts.emplace_back([=](Site& each) { return set_to(each.*setting, plain); });
}

std::vector<Cut> cuts_for(const Site& site) {
    std::vector<Cut> cuts;
    add_cuts(cuts, site, &Site::events, &Event::is_on, false);
    add_cuts(cuts, site, &Site::commands, &ListedCommand::is_on, false);
    add_cuts(cuts, site, &Site::tags, &PolledTag::is_on, false);
    add_cuts(cuts, site, &Site::places, &ServedPlace::is_on, false);
    add_cuts(cuts, site, &Site::ports, &SlavePort::is_on, false);
    add_cuts(cuts, site, &Site::ports, &SlavePort::forwarded, {});
    add_cuts(cuts, site, &Site::ports, &SlavePort::is_serial, false);
    add_cuts(cuts, site, &Site::ports, &SlavePort::has_stale_after, false);
    add_cuts(cuts, site, &Site::ports, &SlavePort::refuses_all_stale, false);
    add_cuts(cuts, site, &Site::ports, &SlavePort::response_delay, {});
    add_cuts(cuts, site, &Site::devices, &Device::serves_template, false);
    add_cuts(cuts, site, &Site::buses, &Bus::echoes, false);
    add_cuts(cuts, site, &Site::tags, &PolledTag::has_max, false);
    add_cuts(cuts, site, &Site::places, &ServedPlace::has_max, false);
    add_cuts(cuts, site, &Site::tags, &PolledTag::has_signal, false);
    add_cuts(cuts, site, &Site::tags, &PolledTag::is_read_only, false);
    for (const auto flag :
         {&Site::has_mqtt, &Site::has_state, &Site::prints_changes, &Site::has_accents, &Site::splits_packets})
        add_cut(cuts, flag, false);
    for (std::size_t port = 0; port < site.ports.size(); ++port)
        for (const int unit : site.ports[port].units)
            cuts.emplace_back([=](Site& each) {
                return each.ports[port].units.size() > 1 && std::erase(each.ports[port].units, unit) > 0;
            });
    add_cut(cuts, &Site::printing, Printing::json);
    add_cut(cuts, &Site::retries, 0);
    add_cut(cuts, &Site::in_flight, 1);
    add_cut(cuts, &Site::max_gap, 0);
    add_cut(cuts, &Site::keeps_open, true);
    cuts.emplace_back(
        [](Site& each) { return each.printing != Printing::metrics && set_to(each.has_output_file, false); });
    return cuts;
}

/// Whether the judges can still tell what it should do.
bool is_whole(const Site& site) {
    for (const PolledTag& tag : site.tags)
        if (const auto factor = site.points[tag.point].factor;
            tag.is_on && factor && site.device_of(tag.point).serves_template && site.tag_at(*factor) == nullptr)
            return false;
    const auto serves = [&site](std::size_t port, int unit) {
        return std::ranges::count(site.ports[port].units, unit) > 0;
    };
    if (std::ranges::any_of(
            site.places,
            [&](const ServedPlace& place) { return site.is_served(place) && !serves(place.port, place.unit); }) ||
        std::ranges::any_of(
            site.devices, [&](const Device& device) { return device.serves_template && !serves(0, device.unit); }))
        return false;
    const bool needs_tags = site.has_mqtt || site.printing != Printing::json;
    const bool needs_ports = site.topology == Topology::gateway || site.topology == Topology::pipe;
    return (!needs_tags || std::ranges::any_of(site.tags, &PolledTag::is_on)) &&
           (!needs_ports || std::ranges::any_of(site.ports, &SlavePort::is_on)) &&
           files_of(site).at("site.toml").find("master") != std::string::npos && first_finding(site).empty();
}

} // namespace

Site shrink(Site site, const std::string& kind) {
    const std::vector<Cut> cuts = cuts_for(site);
    for (bool has_shrunk = true; std::exchange(has_shrunk, false);) {
        for (const Cut& cut : cuts) {
            Site smaller = site;
            if (!cut(smaller) || !is_whole(smaller) ||
                std::ranges::count(run_trial(smaller, false).failures, kind, &Failure::kind) == 0)
                continue;
            site = std::move(smaller);
            has_shrunk = true;
        }
    }
    return site;
}

} // namespace mcm::sim
