#include "mcm-master/by_name.hpp"
#include "app/host/host.hpp"
#include "base/text.hpp"
#include "config/plan/tag_reading.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"
#include "mcm-master/advice.hpp"
#include "mcm-master/tag_client.hpp"

#include <set>
#include <unistd.h>

namespace mcm {

namespace {

void say_failure(const Runtime& runtime, const TagReading& reading) {
    if (!reading.error.empty() && !(runtime.format() == Format::table && is_terminal(STDOUT_FILENO)))
        say(fmt::format("{}: {} (status {})", printable(reading.name), reading.error, code(reading.status)));
}

/// Passes on the tags' records alone, a scan at a time and in the order in which they were asked for.
class AskedOrder final : public SilentRecorder {
public:
    AskedOrder(Runtime& runtime, std::span<const NamedTag> tags, Expectation* expectation)
        : runtime_(runtime), tags_(tags), expectation_(expectation) {
        scans_.reset(tags.size());
        for (std::size_t index = 0; index < tags.size(); ++index)
            places_.emplace(
                std::pair<std::string_view, std::string_view>(tags[index].port->name, tags[index].tag->name),
                index);
    }

    using SilentRecorder::record;
    void record(const Transaction& transaction) override {
        if (runtime_.format() == Format::prometheus)
            runtime_.record(transaction);
    }

    void record(const TagReading& reading) override {
        const std::size_t place = places_.at({reading.port, reading.name});
        if (sorts_scans(runtime_.format()))
            pass_on(reading);
        else
            scans_.add(place, reading.scan,
                       {reading.time, reading.status, std::string(reading.error), reading.value, reading.exact});
        if (reading.status == Status::no_reply && !std::exchange(has_advised_, true))
            if (const std::string advice =
                    advice_on(reading.status, tags_[place].port->link_of(*tags_[place].tag), reading.unit, {});
                !advice.empty())
                say(advice);
        if (expectation_ == nullptr || reading.status == Status::cancelled)
            return;
        expectation_->take(place, reading.scan.number, reading.value);
        if (expectation_->ends_the_wait())
            runtime_.stop();
    }

    void flush() { scans_.flush(); }

private:
    struct Held {
        std::optional<WallTime> time;
        Status status;
        std::string error;
        Value value;
        Value exact;
    };

    void pass_on(const TagReading& reading) {
        runtime_.record(reading);
        say_failure(runtime_, reading);
    }

    void pass_on(const ScanRows<Held>::Cells& scan) {
        for (std::size_t index = 0; index < scan.size(); ++index) {
            const std::optional<Held>& held = scan[index];
            if (!held)
                continue;
            const Result<Value> value = held->value;
            TagReading reading =
                reading_of(*tags_[index].tag, *tags_[index].port, held->status, held->error, value);
            reading.time = held->time;
            reading.exact = held->exact;
            pass_on(reading);
        }
    }

    Runtime& runtime_;
    std::span<const NamedTag> tags_;
    Expectation* expectation_;
    bool has_advised_ = false;
    std::map<std::pair<std::string_view, std::string_view>, std::size_t> places_;
    /// A link that is slow must not hold back the next scan of the others.
    ScanRows<Held> scans_{1, [this](const auto& scan) { this->pass_on(scan); }};
};

} // namespace

Config reduced(const Config& config, std::span<const NamedTag> tags, std::optional<Duration> interval) {
    Config result{.module = {.name = config.module.name,
                             .profile = config.module.profile,
                             .database_size = config.module.database_size}};
    for (const Port& whole : config.ports) {
        Port port = whole;
        port.tags.clear();
        for (const NamedTag& named : tags)
            if (named.port == &whole)
                port.tags.emplace_back(*named.tag).interval = interval.value_or(named.tag->interval);
        if (port.tags.empty())
            continue;
        std::vector<Command> covering;
        for (const PlannedRequest& request : plan_port(port, config.profile()).requests)
            if (request.command && !request.tags.empty())
                covering.emplace_back(port.commands[*request.command]).interval =
                    interval.value_or(request.interval);
        port.commands = std::move(covering);
        port.master.error_pointer = port.master.slave_status_pointer = port.status_pointer = no_pointer;
        result.ports.push_back(std::move(port));
    }
    return result;
}

std::vector<TagInfo> infos_of(std::span<const NamedTag> tags) {
    std::vector<TagInfo> infos;
    for (const NamedTag& named : tags)
        infos.push_back(info_of(*named.tag, *named.port));
    return infos;
}

Result<std::vector<NamedTag>> find_tags(const Config& config, std::span<const std::string> patterns) {
    std::vector<NamedTag> found;
    std::set<const Tag*> seen;
    for (const std::string& pattern : patterns) {
        std::vector<std::string_view> names;
        std::vector<NamedTag> exact;
        std::vector<NamedTag> fitting;
        for (const Port& port : config.ports) {
            for (const Tag& tag :
                 port.is_master() && port.enabled ? std::span(port.tags) : std::span<const Tag>()) {
                names.push_back(tag.name);
                if (tag.name == pattern || fits_pattern(pattern, tag.name) ||
                    (tag.device && tag.device_name() == pattern))
                    (tag.name == pattern ? exact : fitting).push_back({&port, &tag});
            }
        }
        if (exact.empty() && fitting.empty()) {
            const auto guess = nearest(pattern, names);
            return fail("no master port has a tag {}; {}", quote(pattern),
                        guess ? fmt::format("did you mean {}?", quote(*guess))
                              : "mcm-master read FILE '*' --list gives the names");
        }
        std::ranges::copy_if(exact.empty() ? fitting : exact, std::back_inserter(found),
                             [&seen](const NamedTag& each) { return seen.insert(each.tag).second; });
    }
    return found;
}

int read_by_name(const Config& config, std::span<const NamedTag> tags, const NamedRead& options) {
    if (options.expectation != nullptr)
        for (const NamedTag& named : tags)
            options.expectation->add(named.tag->name, named.tag->codec);
    Runtime runtime({.format = options.format,
                     .pace = options.interval ? Pace::polling : Pace::batch,
                     .file = options.output,
                     .outlives_reader = options.expectation != nullptr});
    require(runtime.expect([&] { return infos_of(tags); }));
    AskedOrder order(runtime, tags, options.expectation);
    Host::Options host{.source = "-",
                       .load = [&] { return reduced(config, tags, options.interval.value_or(1s)); },
                       .limit = options.limit,
                       .recorder = &order};
    host.station = {.slaves = false, .poll = {options.interval ? std::nullopt : std::optional<std::size_t>(1)}};
    host.station.poll.shows_scans = options.interval.has_value();
    host.links.announces = false;
    host.links.trace = options.trace;
    std::optional<Host> running(std::in_place, runtime, host);
    running->start();
    running->follow_runtime();
    runtime.run();
    const ExitStatus status = running->stop();
    running.reset();
    order.flush();
    return options.expectation != nullptr ? options.expectation->finish(runtime) : runtime.finish(status);
}

int write_by_name(std::span<const NamedValue> values, std::optional<Format> format, bool trace) {
    std::vector<TagWrite> writes;
    for (const auto& [target, text] : values)
        writes.push_back(require(TagWrite::of(
            *target.tag, *target.port, require(target.tag->codec.parse(text), "tag " + quote(target.tag->name)))));

    Runtime runtime({.format = format});
    TagClient client(runtime, trace);
    bool has_failed = false;
    for (std::size_t index = 0; index < writes.size(); ++index) {
        const auto [port, tag] = values[index].target;
        const Outcome outcome = has_failed ? Outcome{Status::cancelled, "not sent, since an earlier write failed"}
                                           : send_write(client.as_function(), *port, writes[index]);
        has_failed |= !outcome.ok();
        const Result<Value> shown = writes[index].held();
        const TagReading reading = reading_of(*tag, *port, outcome.status, outcome.error, shown);
        runtime.record(reading);
        say_failure(runtime, reading);
    }
    client.close();
    return runtime.finish(has_failed ? found_failure : success);
}

} // namespace mcm
