#include "app/host/host.hpp"

#include "base/text.hpp"
#include "config/model/gateway.hpp"
#include "io/process/log.hpp"
#include "io/tls/context.hpp"

namespace mcm {

namespace {

std::string kept_old(const Error& why) {
    return fmt::format("kept the old configuration: {}", why.message);
}

} // namespace

Host::Host(Runtime& runtime, Options options)
    : runtime_(runtime), options_(std::move(options)), file_(require(with_credentials(options_.load()))) {
    if (options_.adopt)
        require(options_.adopt(file()));
    options_.station.clock = runtime_.loop().clock();
    options_.station.wall_clock = [this] { return runtime_.loop().wall_time(); };
    options_.station.has_feed = options_.feed.has_value();
    options_.station.poll.notify = [](const std::string& message) { say(message); };
    if (options_.station.poll.scans)
        options_.links.on_done = [this] {
            has_run_its_scans_ = true;
            station().give_up_waiting();
            runtime_.stop();
        };
}

Host::~Host() {
    runtime_.on_congestion({});
    runtime_.on_reload([] {});
}

void Host::start() {
    for (const Port& port : file().ports)
        if (port.slave.pass_through != PassThrough::off && port.enabled && options_.station.slaves &&
            backplane_ == nullptr)
            say(fmt::format("port {}: pass_through does nothing outside mcm-bp; writes are stored here",
                            port.name));
    if (options_.console) {
        console_.emplace(runtime_.loop(), *options_.console, backplane_ != nullptr ? backplane_->subject() : *this);
        options_.links.observer = [this](std::size_t port, Traffic traffic, Bytes bytes) {
            const Port& settings = station().config().ports[port];
            if (!settings.line.drives_rts() || !settings.link || !settings.link->is_serial())
                return console_->show(port, traffic, bytes);
            rts_orders_[port].take(traffic, bytes, settings.line.cts,
                                   [this, port](Traffic what, Bytes shown) { console_->show(port, what, shown); });
        };
    }
    const bool waits = options_.feed && options_.feed_first;
    // A module takes what its feed already holds at once, so it must be up by then. Its ports send nothing until
    // the loop runs.
    if (backplane_ != nullptr)
        boot(Boot::cold);
    if (options_.feed)
        feed_.emplace(
            runtime_.process(), *options_.feed, !waits,
            [this](JsonRecord& record) {
                return backplane_ != nullptr ? backplane_->feed(record) : station().feed(record);
            },
            [this, waits] {
                if (waits)
                    open_ports();
                else if (!feed_->is_recording())
                    station().end_feed();
            },
            backplane_ != nullptr);
    if (feed_ && options_.keeps_pace)
        feed_->keep_pace();
    if (waits)
        configure(file_.config, gate_);
    else if (backplane_ == nullptr)
        boot(Boot::cold);
}

void Host::follow_runtime() {
    runtime_.on_congestion([this](bool congested) { station().set_congested(congested); });
    runtime_.on_reload([this] { say(trim(warm_boot())); });
    runtime_.set_limit(options_.limit);
}

ExitStatus Host::stop() {
    const bool polls = options_.station.masters && backplane_ == nullptr;
    // A reader that has left wants no more readings.
    const bool is_cut_short = options_.station.poll.scans && !has_run_its_scans_ && !runtime_.has_lost_reader();
    const std::size_t unwritten = station().writes_left();
    const bool has_failed = station().any_failed() || (feed_ && feed_->bad_lines() > 0);

    links_.reset();
    handover_.cancel_waiting("the program stopped");
    const std::size_t unread =
        polls && (is_cut_short || runtime_.has_reached_limit()) ? station().give_up_unread() : 0;
    station().publish_status();

    if (unwritten > 0)
        say(fmt::format("stopped with {} not known to have been made", counted(unwritten, "write")));
    if (unread > 0)
        say(fmt::format("stopped with {} never answered", counted(unread, "read")));
    else if (is_cut_short)
        say("stopped before the job was done");
    const bool counts_failures = polls && !runtime_.interrupted();
    return is_cut_short || unwritten + unread > 0 || (has_failed && counts_failures) ? found_failure : success;
}

void Host::boot(Boot kind) {
    if (backplane_ != nullptr)
        return backplane_->boot(kind);
    shut_down(kind);
    configure(file_.config, gate_);
    open_ports();
}

void Host::shut_down(Boot kind) {
    // Only the first boot has no station yet, and its file has just been read.
    if (kind != Boot::reload && !handover_.empty()) {
        if (Result<File> loaded = load_again())
            file_ = std::move(*loaded);
        else
            say(kept_old(loaded.error()));
    }
    if (!keeps_links_)
        links_.reset();
    handover_.begin(kind);
}

void Host::configure(std::shared_ptr<const Config> config, Recorder& records, Station::Admit admit) {
    if (!keeps_links_)
        links_.reset();
    Station::Options options = options_.station;
    options.admit = std::move(admit);
    handover_.replace(std::make_unique<Station>(std::move(config), records, std::move(options)));
    station().set_congested(runtime_.congested());
}

void Host::open_ports() {
    if (links_)
        links_->switch_to(station(), file_.credentials);
    else
        links_.emplace(runtime_, station(), file_.credentials, options_.links);
    options_.links.patient = true;
    keeps_links_ = false;
    handover_.complete();
}

bool Host::runs(const Port& port, const Config& config) const {
    const Station::Options& roles = options_.station;
    return port.enabled && (port.is_master() ? roles.masters || is_forwarded_to(config, port) : roles.slaves);
}

Result<> Host::try_listeners(const Config& config) const {
    for (const Port& port : config.ports) {
        if (!runs(port, config) || !listens(port))
            continue;
        Endpoint wanted = port.link.value();
        // Of an address whose port we hold ourselves, only the host can be tried.
        if (links_ && links_->holds(wanted))
            wanted.port = 0;
        const auto listener =
            options_.links.factory->listen(runtime_.loop(), wanted, [](auto&&... /*ignored*/) {}, [] {});
        if (!listener)
            return listener.error();
    }
    return {};
}

Result<Host::File> Host::with_credentials(Result<Config> config) const {
    if (!config)
        return config.error();
    Credentials credentials;
    for (const Port& port : config->ports) {
        if (const Result<> loaded = runs(port, *config) ? credentials.load(port) : Result<>(); !loaded)
            return fail("port {}: {}", port.name, loaded.error().message);
    }
    return File{std::make_shared<Config>(std::move(*config)), std::move(credentials)};
}

Result<Host::File> Host::load_again() const {
    if (options_.source == "-" || options_.source.starts_with("/dev/fd/"))
        return with_credentials(file());
    Result<File> loaded = with_credentials(options_.load());
    if (loaded && backplane_ != nullptr && loaded->config->module.profile != file().module.profile)
        return fail("the profile cannot change while the module runs");
    if (const Result<> free = loaded ? try_listeners(*loaded->config) : Result<>(); !free)
        return free.error();
    return loaded || !loaded.error().message.empty() ? std::move(loaded) : fail("the file has errors");
}

/// Null for a module, which makes its own stations as it boots.
std::unique_ptr<Station> Host::prepare(const File& file) {
    if (backplane_ != nullptr)
        return nullptr;
    gate_.is_open = false;
    auto fresh = std::make_unique<Station>(file.config, gate_, options_.station);
    gate_.is_open = true;
    return fresh;
}

Result<> Host::reload() {
    if (options_.station.poll.scans)
        return fail("a run of a fixed number of scans is not restarted");
    // All that can fail is done first, where it changes nothing.
    std::unique_ptr<Station> fresh;
    try {
        Result<File> loaded = load_again();
        if (!loaded)
            return loaded.error();
        fresh = prepare(*loaded);
        file_ = std::move(*loaded);
    } catch (const std::bad_alloc&) {
        gate_.is_open = true;
        return fail("there is not enough memory for the new one beside it");
    }

    if (const Result<> adopted = options_.adopt ? options_.adopt(file()) : Result<>(); !adopted)
        say(adopted.error().message);
    if (!fresh) {
        reload_module();
        return {};
    }
    handover_.begin(Boot::reload);
    handover_.replace(std::move(fresh));
    station().set_congested(runtime_.congested());
    open_ports();
    return {};
}

void Host::reload_module() {
    // A Modbus Plus node belongs to its module, and leaves its segment at each boot.
    keeps_links_ = std::ranges::none_of(station().config().ports, &Port::is_node);
    backplane_->boot(Boot::reload);
    // The ports are still closed if the module waits for its processor.
    if (std::exchange(keeps_links_, false))
        links_.reset();
}

std::string Host::warm_boot() {
    const Result<> reloaded = reload();
    return (reloaded ? "reloaded the configuration" : kept_old(reloaded.error())) + '\n';
}

} // namespace mcm
