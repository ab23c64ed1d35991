#include "app/polling/poll_program.hpp"

#include "config/plan/tag_reading.hpp"
#include "io/files/files.hpp"

namespace mcm {

PollProgram::PollProgram(Options options, std::unique_ptr<Process> process)
    : Program({.format = options.format,
               .pace = options.once ? Pace::batch : Pace::polling,
               .never_drops = options.serves,
               .style = options.style,
               .file = options.output == "-" ? std::nullopt : options.output,
               .rolls = options.rolls,
               .shows_only_tags = options.chosen_tags != nullptr},
              std::move(process)),
      options_(std::move(options)) {
    if (const auto& broker = options_.broker)
        mqtt_.emplace(runtime(), *broker, options_.make_mqtt_client(runtime().loop(), *broker), options_.discovery,
                      options_.max_wait.value_or(usual_max_wait),
                      [this]() -> Station& { return host_.value().station(); });
    // After a fixed number of scans, the values stand until the next run.
    if ((mqtt_ || runtime().format() == Format::prometheus) && !options_.once && !options_.scans)
        expiry_.emplace(runtime().loop(), [this](const TagReading& reading) { show_in_holders(reading); });
    host_.emplace(runtime(), host_options()).start();
    host_->follow_runtime();
}

Host::Options PollProgram::host_options() {
    Host::Options host = options_.host;
    host.load = [this] { return load(); };
    host.adopt = [this](const Config& config) { return adopt(config); };
    host.station = {.slaves = options_.serves,
                    .poll = {options_.once ? 1 : options_.scans, options_.changes},
                    .records_writes = options_.serves,
                    .is_gateway = options_.serves};
    PollOptions& poll = host.station.poll;
    poll.aligns = options_.aligns;
    poll.longest_silence = options_.max_silence;
    poll.shows_scans = shows_scans(runtime().format());
    poll.scans_commands = sorts_values() && !options_.once;
    poll.withdraws_values = poll.shows_scans || poll.scans_commands || mqtt_;
    host.links.announces = options_.serves;
    host.feed_first = options_.once;
    if (mqtt_)
        host.recorder = &*mqtt_;
    if (expiry_)
        poll.listeners.push_back(&*expiry_);
    return host;
}

Result<Config> PollProgram::load() {
    const std::string& path = options_.host.source;
    Result<Config> config = load_config(path, nullptr, {}, runtime().process().files());
    if (!config)
        return config;
    if (std::ranges::none_of(config->ports, [](const Port& port) { return port.is_master() && port.enabled; }))
        return fail("{} has no master port that is enabled; add a [[port]] with role = \"master\"",
                    display_name(path));
    if (options_.serves &&
        std::ranges::none_of(config->ports, [](const Port& port) { return port.serves() && port.enabled; }))
        return fail("{} has no slave port to serve; add a [[port]] with role = \"slave\"", display_name(path));
    for (Port& port : config->ports)
        if (!port.is_master())
            port.slave.max_wait = options_.max_wait.value_or(port.slave.max_wait);
    Result<> taken = options_.adjust ? options_.adjust(*config) : Result<>();
    if (taken)
        taken = runtime().could_expect([&] { return shown_tags(*config); });
    if (taken && mqtt_)
        taken = mqtt_->could_expect(*config);
    return taken ? std::move(config) : taken.error();
}

std::vector<TagInfo> PollProgram::shown_tags(const Config& config) const {
    return options_.chosen_tags ? options_.chosen_tags(config) : polled_tags(config);
}

/// Under --changes there are no whole scans, unless there is only one.
bool PollProgram::sorts_values() {
    return runtime().format() == Format::values && (options_.once || !options_.changes);
}

Result<> PollProgram::adopt(const Config& config) {
    if (expiry_)
        expiry_->expect(polled_tags(config));
    const Result<> expected = runtime().expect([&] {
        if (runtime().format() != Format::values)
            return shown_tags(config);
        if (!sorts_values())
            return std::vector<TagInfo>();
        return options_.chosen_tags ? shown_tags(config) : polled_values(config, options_.once);
    });
    return expected && mqtt_ ? mqtt_->expect(config) : expected;
}

void PollProgram::show_in_holders(const TagReading& reading) {
    if (mqtt_)
        mqtt_->show(reading);
    if (runtime().format() == Format::prometheus)
        runtime().record(reading);
}

int PollProgram::finish() {
    const bool is_fixed_run = options_.once || options_.scans;
    // The broker was to get all of a fixed run, whatever the reader of standard output does.
    bool failed = mqtt_ && is_fixed_run && !host_->station().polling_done();
    failed |= host_->stop() != success;
    expiry_.reset();
    // After a run that ends by itself, the values stand until the next. After any other, nothing would renew them.
    const bool withdraws = runtime().interrupted() || runtime().has_lost_reader();
    if (withdraws)
        runtime().withdraw();
    failed |= mqtt_ && !mqtt_->finish(withdraws);
    mqtt_.reset();
    host_.reset();
    return runtime().finish(failed ? found_failure : success);
}

} // namespace mcm
