#include "modules/assemblies/flat_assemblies.hpp"

namespace mcm::bp {
namespace {

/// The polls of a suspended unit are skipped, so their last success says nothing of the present.
bool is_polled(Poller& poller, const Endpoint& link, Unit unit) {
    for (std::size_t index = 0; index < poller.link_count(); ++index)
        if (const Scheduler& scheduler = poller.scheduler(index);
            scheduler.state_of(unit) > UnitState::polled && scheduler.endpoint() == link)
            return false;
    return true;
}

} // namespace

FlatAssemblies::FlatAssemblies(PagedMvi& module) : ModuleAssemblies(module) {
    // A client's value must pass neither for a device's nor for the processor's.
    module.protect([this, &module](const Region& written) {
        return written.overlaps(module.config().backplane.write_area()) ||
               std::ranges::any_of(layout().sources(), [&](const FlatLayout::Source& source) {
                   return source.region.overlaps(written);
               });
    });
}

const FlatLayout& FlatAssemblies::layout() {
    if (std::exchange(boots_, module().boots()) != module().boots() || !layout_)
        layout_.emplace(module().config());
    return *layout_;
}

Words FlatAssemblies::input(Instant now) {
    Station& station = module().station();
    ++station.blocks().read;
    station.refresh_status();
    const FlatLayout& places = layout();
    const Words data = station.database().words(station.config().backplane.read_area());
    image_.assign(data.begin(), data.end());
    image_.resize(places.sizes().input);

    bool all_good = module().running_since() != never;
    for (std::size_t index = 0; index < places.sources().size(); ++index) {
        const FlatLayout::Source& source = places.sources()[index];
        if (is_good(source, now))
            image_[places.word_of(index)] |= static_cast<std::uint16_t>(1U << index % 16);
        else if (source.counts)
            all_good = false;
    }
    image_[places.all_good_word()] = all_good ? 1 : 0;
    image_[places.heartbeat_word()] = ++heartbeat_;
    return image_;
}

bool FlatAssemblies::is_good(const FlatLayout::Source& source, Instant now) {
    Station& station = module().station();
    Poller* poller = station.ports()[source.port].poller.get();
    const Instant since = module().running_since();
    if (poller == nullptr || since == never || !is_polled(*poller, source.link, source.unit))
        return false;
    if (source.command)
        return poller->is_good(*source.command, now);
    // A value from before the ports last stopped is stale too.
    const auto is_stale = [&](std::optional<Duration> max_age) {
        return station.database().ledger().is_stale(source.region, {{now}, true, max_age},
                                                    [](const Region& /*bits*/) { return false; });
    };
    return !is_stale(now - since) && !is_stale(source.stale_after);
}

void FlatAssemblies::take(Words output, Instant /*now*/) {
    // The words go in first, so that ports that start again do not send those from before they stopped.
    const Region area = module().config().backplane.write_area();
    module().station().database().write(area, output.first(area.count()));
    module().count_block(true);
    set_run_mode(true);
}

} // namespace mcm::bp
