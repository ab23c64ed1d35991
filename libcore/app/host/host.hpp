#pragma once

#include "app/host/console_server.hpp"
#include "app/host/port_links.hpp"
#include "app/runtime/feed_input.hpp"
#include "app/runtime/load.hpp"
#include "engine/console/analyzer_display.hpp"
#include "engine/console/station_subject.hpp"
#include "engine/gateway/handover.hpp"

namespace mcm {

/// Runs a file from start to end: its station, its links, its feed and its console. It reloads, and holds the ports
/// back for a slow reader, in the same way for every program.
class Host final : public StationSubject {
public:
    struct Options {
        /// What the user named. Standard input is not read twice.
        std::string source;
        /// Called at the start, and again for each reload or boot. It must change nothing.
        std::function<Result<Config>()> load{};
        /// Makes the outputs follow a file that `load` has passed, once that is certain to run.
        std::function<Result<>(const Config&)> adopt{};
        Station::Options station{};
        PortLinks::Options links{};
        std::optional<std::string> feed{};
        /// Read the feed to its end before opening any link.
        bool feed_first = false;
        /// Play the feed at its own times.
        bool keeps_pace = false;
        std::optional<Duration> limit{};
        std::optional<std::string> console{};
        /// Takes the records in place of the runtime.
        Recorder* recorder = nullptr;
    };

    /// A module between the file and the station. It decides what runs, by calling the steps of a boot itself.
    class Backplane {
    public:
        virtual ~Backplane() = default;

        virtual void boot(Boot kind) = 0;
        virtual Result<> feed(JsonRecord& record) = 0;
        /// What the debug menu shows.
        virtual Subject& subject() = 0;
    };

    /// Reads the file. Throws StartError.
    Host(Runtime& runtime, Options options);
    ~Host() override;
    Host(const Host&) = delete;
    Host& operator=(const Host&) = delete;

    /// To be called before `start`, if at all.
    void attach(Backplane& backplane) { backplane_ = &backplane; }
    /// From now on the ports work whenever the runtime runs. Throws StartError, here or when they are first opened.
    void start();
    /// Reloads on SIGHUP, holds the ports back for a slow reader, and ends the runtime at the limit.
    void follow_runtime();
    /// Closes the ports and reports what was still to be sent. Returns the exit status, by the rule in
    /// mcm-records(5).
    ExitStatus stop();

    const Config& file() const { return *file_.config; }
    Station& station() override { return handover_.station(); }
    std::string warm_boot() override;

    // The steps of a boot, in order.
    /// Closes the ports. A warm or cold boot also reads the file again.
    void shut_down(Boot kind);
    /// Replaces the station, and leaves the ports closed.
    void configure(std::shared_ptr<const Config> config, Recorder& records, Station::Admit admit = {});
    void open_ports();

    /// Null while the ports are closed, and for a port that is no slave running here.
    SlaveLink* slave(std::size_t port) { return links_ ? links_->slave(port) : nullptr; }
    ConsoleServer* console() { return console_ ? &*console_ : nullptr; }

private:
    /// A configuration, and the certificates that it names.
    struct File {
        std::shared_ptr<const Config> config;
        Credentials credentials{};
    };

    /// Passes records on, except those of a station that is being prepared and may never run.
    struct Gate final : Recorder {
        explicit Gate(Recorder& to) : recorder(to) {}

        void record(const Transaction& transaction) override { recorder.record(transaction); }
        void record(const TagReading& reading) override { recorder.record(reading); }
        void record(const Row& row) override {
            if (is_open)
                recorder.record(row);
        }

        Recorder& recorder;
        bool is_open = true;
    };

    void boot(Boot kind);
    std::unique_ptr<Station> prepare(const File& file);
    Result<> try_listeners(const Config& config) const;
    bool runs(const Port& port, const Config& config) const;
    Result<File> load_again() const;
    Result<File> with_credentials(Result<Config> config) const;
    Result<> reload();
    void reload_module();

    Runtime& runtime_;
    Options options_;
    Gate gate_{options_.recorder != nullptr ? *options_.recorder : runtime_};
    File file_;
    Backplane* backplane_ = nullptr;
    Handover handover_;
    std::optional<ConsoleServer> console_;
    std::map<std::size_t, RtsOrder> rts_orders_;
    std::optional<PortLinks> links_;
    std::optional<FeedInput> feed_;
    /// A module is going through a reload, and its links wait for the new station.
    bool keeps_links_ = false;
    bool has_run_its_scans_ = false;
};

} // namespace mcm
