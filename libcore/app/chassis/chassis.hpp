#pragma once

#include "app/host/host.hpp"
#include "io/links/segment.hpp"
#include "modules/backplane/processor.hpp"

#include <deque>

namespace mcm {

/// A module attached to a Host, with or without the built-in processor.
class Chassis final : private bp::Rack, private Host::Backplane {
public:
    struct Options {
        /// All but `load` and `station` is the caller's to set.
        Host::Options host{};
        /// That of a .CFG file which does not show its own.
        const Profile* profile = nullptr;
        /// Take all from the file, and ask the processor for nothing.
        bool configured = false;
        /// A serial port takes its line settings from a configuration that the module receives.
        bool applies_line_settings = false;
        /// Send no word that has not been given a value, whatever the profile.
        bool waits_for_values = false;
        /// Print the ports' transactions and tags.
        bool records = false;
        /// Adds the built-in processor, which exchanges images this often.
        std::optional<Duration> rpi{};
        /// A further test that the file must pass, whenever it is read.
        std::function<Result<>(const Config&)> check{};
    };

    /// Powers the module up. Throws StartError, here or when the ports are first opened.
    Chassis(Runtime& runtime, const Options& options);

    Host& host() { return host_; }
    bp::Mvi& module() { return *module_; }
    /// Lets the built-in processor fetch what the read area still holds, and closes the ports. See Host::stop.
    ExitStatus stop();

private:
    void boot(Boot kind) override;
    Result<> feed(JsonRecord& record) override { return processor_->feed(record); }
    Subject& subject() override { return *module_; }

    const Config& file() const override { return host_.file(); }
    Station& station() override { return host_.station(); }
    bool applies_line_settings() const override { return applies_line_settings_; }
    bool waits_for_values() const override { return waits_for_values_; }
    void shut_down(Boot kind) override { host_.shut_down(kind); }
    void configure(Config config, Recorder& recorder, Station::Admit admit) override {
        host_.configure(std::make_shared<Config>(std::move(config)), recorder, std::move(admit));
    }
    void open_ports() override;
    void set_deaf(std::size_t port, bool deaf) override;
    void release(std::size_t port) override;
    plus::Node* join(const Port* port) override;
    void call_back(Instant when) override;
    Instant now() const override { return runtime_.loop().now(); }
    WallTime wall_time() const override { return runtime_.loop().wall_time(); }
    Recorder& recorder() override;
    void notify(const std::string& message) override;
    void show(plus::Activity level, const std::function<std::string()>& text) override;

    void attend();
    void exchange();

    Runtime& runtime_;
    bool records_;
    bool applies_line_settings_;
    bool waits_for_values_;
    std::optional<Duration> rpi_;
    // In this order, since the ports call the segment's node, and that calls the module.
    std::unique_ptr<bp::Mvi> module_;
    std::unique_ptr<bp::Processor> processor_;
    std::shared_ptr<SegmentNode> segment_;
    Host host_;
    Timer attender_;
    Instant attention_due_ = never;
    Timer pacer_;
    Instant exchange_due_ = runtime_.loop().now();
    std::deque<std::string> said_;
};

} // namespace mcm
