#pragma once

#include "app/host/host.hpp"
#include "app/polling/expiry.hpp"
#include "app/polling/mqtt_output.hpp"
#include "app/runtime/program.hpp"

namespace mcm {

/// `mcm-master poll`: a file's master ports, their outputs, and as a gateway its slave ports too.
class PollProgram final : public Program {
public:
    struct Options {
        /// All but `load`, `adopt`, `station` and `recorder` is the caller's to set.
        Host::Options host{};
        /// Changes each configuration that is read as the command line says, or refuses it.
        std::function<Result<>(Config&)> adjust{};
        /// Set if only some tags are polled: those of an adjusted configuration, in the order to show them in.
        std::function<std::vector<TagInfo>(const Config&)> chosen_tags{};
        bool once = false;
        std::optional<std::size_t> scans{};
        bool aligns = false;
        bool changes = false;
        std::optional<Duration> max_silence{};
        bool serves = false;
        /// For orders by MQTT, and in place of each slave port's own.
        std::optional<Duration> max_wait{};
        std::optional<Format> format{};
        CsvStyle style{};
        std::optional<std::string> output{};
        bool rolls = false;
        std::optional<Broker> broker{};
        bool discovery = false;
        std::function<std::unique_ptr<MqttClient>(Loop&, Broker)> make_mqtt_client = make_mosquitto_client;
    };

    /// Throws StartError.
    explicit PollProgram(Options options, std::unique_ptr<Process> process = make_system_process());

    int finish() override;

private:
    Host::Options host_options();
    Result<Config> load();
    std::vector<TagInfo> shown_tags(const Config& config) const;
    bool sorts_values();
    Result<> adopt(const Config& config);
    void show_in_holders(const TagReading& reading);

    Options options_;
    std::optional<Expiry> expiry_;
    std::optional<Host> host_;
    std::optional<MqttOutput> mqtt_;
};

} // namespace mcm
