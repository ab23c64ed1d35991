#include "host/host.hpp"

#include "os/process.hpp"

#include "base/text.hpp"

namespace mcm {

Service::Service(Runtime& runtime, Options options) : runtime_(runtime), options_(std::move(options)) {
    options_.station.clock = Loop::now;
    // While the reader is behind, masters wait, and slaves refuse the writes that they could not pass on.
    if (options_.station.serving.recorder != nullptr)
        options_.station.admit = [this](std::size_t /*port*/, const Write& /*write*/) {
            return runtime_.congested() ? Admission::busy : Admission::apply;
        };
    if (options_.station.poll.scans)
        options_.wiring.on_done = [this] {
            station_->give_up_waiting();
            runtime_.stop();
        };
    station_ = std::make_unique<Station>(require(options_.load()), runtime_, options_.station);
    if (options_.console) {
        console_.emplace(runtime_.loop(), *options_.console, *this);
        options_.wiring.observer = [this](std::size_t port, Traffic traffic, Bytes bytes) {
            console_->show(port, traffic, bytes);
        };
    }

    const bool waits = options_.feed && options_.feed_first;
    if (options_.feed)
        feed_.emplace(
            runtime_.loop(), *options_.feed, !waits, [this](JsonRecord& record) { return station_->feed(record); },
            waits ? [this] { wire(); } : std::function<void()>());
    if (!waits)
        wire();

    runtime_.on_congestion([this](bool congested) { station_->pause_polling(congested); });
    runtime_.on_reload([this] { say(trim(warm_boot())); });
}

Service::~Service() {
    runtime_.on_congestion({});
    runtime_.on_reload([] {});
}

void Service::wire() {
    wiring_.emplace(runtime_, *station_, options_.wiring);
}

bool Service::run() {
    runtime_.set_limit(options_.limit);
    runtime_.run();
    station_->publish_status();
    return station_->any_failed() || (options_.station.poll.scans && !station_->polling_done());
}

void Service::restart(Config config) {
    // The old links must let go of their addresses and devices before the new can have them.
    wiring_.reset();
    auto fresh = std::make_unique<Station>(std::move(config), runtime_, options_.station);
    fresh->inherit(*station_);
    fresh->pause_polling(runtime_.congested());
    station_ = std::move(fresh);
    wire();
}

Result<> Service::reload() {
    if (options_.station.poll.scans)
        return fail("a run of a fixed number of scans is not restarted");
    Result<Config> config = options_.reloads ? options_.load() : station_->config();
    if (!config)
        return config.error().message.empty() ? fail("the file has errors") : config.error();
    const Config old = station_->config();
    options_.wiring.patient = true;
    try {
        restart(std::move(*config));
        return {};
    } catch (const StartError& error) {
        restart(old);
        return Error{error.what()};
    }
}

std::string Service::warm_boot() {
    const Result<> reloaded = reload();
    return reloaded ? "reloaded the configuration\n"
                    : fmt::format("kept the old configuration: {}\n", reloaded.error().message);
}

} // namespace mcm
