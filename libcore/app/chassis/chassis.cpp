#include "app/chassis/chassis.hpp"

#include "io/process/log.hpp"
#include "modules/backplane/received_config.hpp"
#include "modules/catalog/modules.hpp"

namespace mcm {

namespace {

Result<Config> load_module(FileSystem& files, const std::string& path, const Profile* profile) {
    Result<Config> config = load_config(
        path, profile,
        [](const Finding& error, Document& document) {
            return bp::tolerate(error, document.config,
                                detect_syntax(document.text) == Syntax::cfg ? bp::Rows::one_a_line
                                                                            : bp::Rows::tables);
        },
        files);
    if (config && profile != nullptr && config->module.profile != profile)
        return fail("the file is for {}; leave out --profile, or change it there", config->profile().name);
    const Result<> paged = config ? bp::check_areas(*config) : Result<>();
    return paged ? std::move(config) : paged.error();
}

Host::Options host_options(FileSystem& files, const Chassis::Options& chassis) {
    Host::Options options = chassis.host;
    options.load = [&files, path = options.source, profile = chassis.profile,
                    check = chassis.check]() -> Result<Config> {
        Result<Config> config = load_module(files, path, profile);
        const Result<> checked = config && check ? check(*config) : Result<>();
        return checked ? std::move(config) : checked.error();
    };
    options.station.records_writes = true;
    options.station.poll.waits_for_values = chassis.waits_for_values;
    return options;
}

} // namespace

Chassis::Chassis(Runtime& runtime, const Options& options)
    : runtime_(runtime), records_(options.records), applies_line_settings_(options.applies_line_settings),
      waits_for_values_(options.waits_for_values), rpi_(options.rpi),
      host_(runtime, host_options(runtime.process().files(), options)),
      attender_(runtime.loop(), [this] { attend(); }), pacer_(runtime.loop(), [this] { exchange(); }) {
    module_ = bp::make_module(*this, options.configured);
    if (rpi_) {
        processor_ = bp::make_processor(*module_, *this, runtime);
        pacer_.soon();
    }
    host_.attach(*this);
    host_.start();
    if (processor_ && options.host.feed)
        processor_->page_in();
}

void Chassis::boot(Boot kind) {
    module_->boot(kind);
    if (processor_)
        processor_->scan();
}

void Chassis::open_ports() {
    host_.open_ports();
    said_.clear();
}

void Chassis::exchange() {
    // While the reader is behind, ReadData waits in the module; no change is skipped for good.
    if (!runtime_.congested())
        processor_->scan();
    exchange_due_ = std::max(exchange_due_ + rpi_.value(), runtime_.loop().now());
    pacer_.set(exchange_due_);
}

ExitStatus Chassis::stop() {
    if (processor_)
        processor_->drain();
    return host_.stop();
}

void Chassis::attend() {
    attention_due_ = never;
    module_->attend();
}

void Chassis::set_deaf(std::size_t port, bool deaf) {
    if (SlaveLink* slave = host_.slave(port))
        slave->set_deaf(deaf);
}

void Chassis::release(std::size_t port) {
    if (SlaveLink* slave = host_.slave(port))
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
    if (records_)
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
    if (ConsoleServer* console = host_.console(); console != nullptr && console->is_watched())
        console->show(static_cast<unsigned>(level), text());
}

} // namespace mcm
