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
    : runtime_(runtime), options_(std::move(options)), file_(require(with_credentials(options_.load()))),
      fall_back_(runtime.loop(), [this] {
          if (failure_ && *working_ != file_)
              say(kept_old(*failure_));
          fall_back();
      }) {
    if (options_.adopt)
        require(options_.adopt(file()));
    options_.station.clock = runtime_.loop().clock();
    options_.station.wall_clock = [this] { return runtime_.loop().wall_time(); };
    options_.station.has_feed = options_.feed.has_value();
    options_.station.poll.notify = [](const std::string& message) { say(message); };
    if (options_.station.poll.scans)
        options_.links.on_done = [this] {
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

bool Host::stop() {
    const bool unfinished = options_.station.poll.scans && !station().polling_done();
    links_.reset();
    handover_.cancel_waiting("the program stopped");
    station().publish_status();
    return unfinished || station().any_failed() || (options_.feed_first && feed_ && feed_->bad_lines() > 0);
}

void Host::boot(Boot kind) {
    if (backplane_ != nullptr)
        return backplane_->boot(kind);
    shut_down(kind);
    configure(file_.config, gate_);
    open_ports();
}

void Host::shut_down(Boot kind) {
    links_.reset();
    // Only the first boot has no station yet, and its file has just been read.
    if (kind != Boot::reload && !handover_.empty()) {
        if (Result<File> loaded = load_again())
            file_ = std::move(*loaded);
        else
            say(kept_old(loaded.error()));
    }
    handover_.begin(kind);
}

void Host::configure(std::shared_ptr<const Config> config, Recorder& records, Station::Admit admit) {
    // The old links must let go of their addresses and devices before the new can have them.
    links_.reset();
    Station::Options options = options_.station;
    options.admit = std::move(admit);
    handover_.replace(std::make_unique<Station>(std::move(config), records, std::move(options)));
    station().set_congested(runtime_.congested());
}

bool Host::open_ports() {
    options_.links.patient = working_.has_value();
    try {
        if (links_)
            links_->switch_to(station(), file_.credentials);
        else
            links_.emplace(runtime_, station(), file_.credentials, options_.links);
    } catch (const StartError& error) {
        links_.reset();
        if (!working_)
            throw;
        failure_ = Error{error.what()};
        // A module is in the middle of its boot here.
        fall_back_.soon();
        return false;
    }
    working_ = file_;
    failure_.reset();
    handover_.complete();
    return true;
}

void Host::fall_back() {
    if (failure_ && *working_ != file_) {
        file_ = *working_;
        handover_.undo();
        boot(Boot::reload);
    }
    const std::optional<Error> failure = std::exchange(failure_, std::nullopt);
    // A module can still be booted by its processor. Any other program would run on for nothing.
    if (failure && backplane_ == nullptr)
        throw StartError(failure->message);
    if (failure)
        say(fmt::format("the ports stay closed until the next boot: {}", failure->message));
}

Result<Host::File> Host::with_credentials(Result<Config> config) const {
    if (!config)
        return config.error();
    Credentials credentials;
    for (const Port& port : config->ports) {
        const bool runs =
            port.is_master() ? options_.station.masters || is_forwarded_to(*config, port) : options_.station.slaves;
        if (const Result<> loaded = runs && port.enabled ? credentials.load(port) : Result<>(); !loaded)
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
    return loaded || !loaded.error().message.empty() ? std::move(loaded) : fail("the file has errors");
}

/// All that can fail is done here, where it changes nothing. A module makes its own stations as it boots.
Result<std::unique_ptr<Station>> Host::prepare(const File& file) {
    if (backplane_ != nullptr)
        return std::unique_ptr<Station>();
    gate_.is_open = false;
    auto fresh = std::make_unique<Station>(file.config, gate_, options_.station);
    gate_.is_open = true;
    if (const Result<> free = links_ ? links_->try_listeners(*fresh) : Result<>(); !free)
        return free.error();
    return fresh;
}

Result<> Host::reload() {
    if (options_.station.poll.scans)
        return fail("a run of a fixed number of scans is not restarted");
    Result<std::unique_ptr<Station>> fresh = Error{};
    try {
        Result<File> loaded = load_again();
        fresh = loaded ? prepare(*loaded) : loaded.error();
        if (!fresh)
            return fresh.error();
        file_ = std::move(*loaded);
    } catch (const std::bad_alloc&) {
        gate_.is_open = true;
        return fail("there is not enough memory for the new one beside it");
    }

    if (*fresh) {
        handover_.begin(Boot::reload);
        handover_.replace(std::move(*fresh));
        station().set_congested(runtime_.congested());
        open_ports();
    } else {
        boot(Boot::reload);
    }
    const std::optional<Error> failure = failure_;
    fall_back();
    if (failure)
        return *failure;
    if (const Result<> adopted = options_.adopt ? options_.adopt(file()) : Result<>(); !adopted)
        say(adopted.error().message);
    return {};
}

std::string Host::warm_boot() {
    const Result<> reloaded = reload();
    return (reloaded ? "reloaded the configuration" : kept_old(reloaded.error())) + '\n';
}

} // namespace mcm
