#include "chassis/chassis.hpp"

#include "backplane/modules.hpp"
#include "os/process.hpp"
#include "runtime/load.hpp"

namespace mcm {

Chassis::Chassis(Runtime& runtime, Options options)
    : runtime_(runtime), options_(std::move(options)), file_(require(load())),
      module_(bp::make_module(*this, options_.configured)), attender_(runtime.loop(), [this] { attend(); }),
      fall_back_(runtime.loop(), [this] { boot_into(working_.value_or(file_)); }) {
    if (options_.console)
        console_.emplace(runtime.loop(), *options_.console, *module_);
    module_->boot(bp::Boot::cold);
}

Chassis::~Chassis() {
    wiring_.reset();
    segment_.reset();
}

void Chassis::attend() {
    attention_due_ = never;
    module_->attend();
}

Result<Config> Chassis::load() const {
    Result<Config> config = load_config(options_.path, options_.profile);
    if (config && options_.profile != nullptr && config->module.profile != options_.profile)
        return fail("the file is for {}; leave out --profile, or change it there", config->profile().name);
    const Result<> paged = config ? bp::check_areas(*config) : Result<>();
    return paged ? std::move(config) : paged.error();
}

Result<Config> Chassis::load_again() const {
    if (options_.path == "-" || options_.path.starts_with("/dev/fd/"))
        return file_;
    Result<Config> config = load();
    if (config && config->module.profile != file_.module.profile)
        return fail("the profile cannot change while the module runs");
    return config || !config.error().message.empty() ? std::move(config) : fail("the file has errors");
}

bool Chassis::reread_file() {
    if (reloading_)
        return *reloading_;
    Result<Config> config = load_again();
    if (!config)
        say(fmt::format("kept the old configuration: {}", config.error().message));
    return config && std::exchange(file_, std::move(*config)) != file_;
}

void Chassis::boot_into(Config config) {
    reloading_ = std::exchange(file_, std::move(config)) != file_;
    module_->boot(bp::Boot::warm);
    reloading_.reset();
}

void Chassis::reload(const std::function<void()>& start_up) {
    Result<Config> config = load_again();
    if (!config)
        return say(fmt::format("kept the old configuration: {}", config.error().message));
    boot_into(std::move(*config));
    start_up();
    if (!link_failed_)
        say("reloaded the configuration");
}

void Chassis::connect(Station* station) {
    wiring_.reset();
    if (station == nullptr)
        return;
    Wiring::Options wiring{.trace = options_.trace,
                           .announces = !working_ && is_terminal(STDERR_FILENO),
                           .patient = working_.has_value(),
                           .unanswered = unanswered_};
    if (console_)
        wiring.observer = [this](std::size_t port, Traffic traffic, Bytes bytes) {
            console_->show(port, traffic, bytes);
        };
    try {
        wiring_.emplace(runtime_, *station, std::move(wiring));
        working_ = file_;
        link_failed_ = false;
        said_.clear();
    } catch (const StartError& error) {
        if (!working_)
            throw;
        link_failed_ = true;
        if (*working_ == file_)
            return say(fmt::format("the ports stay closed until the next boot: {}", error.what()));
        say(fmt::format("kept the old configuration: {}", error.what()));
        // The module is in the middle of its boot.
        fall_back_.soon();
    }
}

void Chassis::set_deaf(std::size_t port, bool deaf) {
    if (SlaveLink* slave = wiring_ ? wiring_->slave(port) : nullptr)
        slave->set_deaf(deaf);
}

void Chassis::release(std::size_t port) {
    if (SlaveLink* slave = wiring_ ? wiring_->slave(port) : nullptr)
        slave->release();
}

plus::Node* Chassis::join(const Port* port) {
    // The port's own streams say why, if it cannot be done.
    auto joined =
        port != nullptr ? SegmentNode::join(runtime_.loop(), port->link->path, line_options(*port).node) : Error{};
    segment_ = joined ? std::move(*joined) : nullptr;
    return segment_ ? &segment_->node() : nullptr;
}

void Chassis::call_back(Instant when) {
    attention_due_ = std::min(attention_due_, when);
    attender_.set(attention_due_);
}

Recorder& Chassis::recorder() {
    static SilentRecorder nowhere;
    if (options_.records)
        return runtime_;
    return nowhere;
}

void Chassis::notify(const std::string& message) {
    // A processor offers a refused configuration again and again.
    if (std::ranges::find(said_, message) != said_.end())
        return;
    said_.push_back(message);
    if (said_.size() > 32)
        said_.pop_front();
    say(message);
}

void Chassis::show(plus::Activity level, const std::function<std::string()>& text) {
    if (console_ && console_->is_watched())
        console_->show(static_cast<unsigned>(level), text());
}

} // namespace mcm
