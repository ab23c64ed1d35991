#include "runtime/service.hpp"

namespace mcm {

Service::Service(Runtime& runtime, Options options) : runtime_(runtime), options_(std::move(options)) {
    options_.station.clock = Loop::now;
    // While the reader is behind, masters wait, and slaves refuse the writes that they could not pass on.
    if (options_.station.serving.recorder != nullptr)
        options_.station.admit = [this](std::size_t /*port*/, const Write& /*write*/) {
            return runtime_.congested() ? Admission::busy : Admission::apply;
        };
    runtime_.on_congestion([this](bool congested) { station_->pause_polling(congested); });
    if (options_.station.poll.scans)
        options_.wiring.on_done = [this] {
            station_->give_up_waiting();
            runtime_.stop();
        };

    station_ = std::make_unique<Station>(require(options_.load()), runtime_, options_.station);
    const bool waits = options_.feed && options_.feed_first;
    if (options_.feed)
        feed_.emplace(
            runtime_.loop(), *options_.feed, !waits, [this](JsonRecord& record) { return station_->feed(record); },
            waits ? [this] { wire(); } : std::function<void()>());
    if (!waits)
        wire();
}

void Service::wire() {
    wiring_.emplace(runtime_, *station_, options_.wiring);
}

bool Service::run() {
    runtime_.run(options_.limit);
    station_->publish_status();
    runtime_.on_congestion({});
    return station_->any_failed() || (options_.station.poll.scans && !station_->polling_done());
}

} // namespace mcm
