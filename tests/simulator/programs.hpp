#pragma once

#include "app/host/host.hpp"
#include "broker.hpp"
#include "machine.hpp"

namespace mcm::sim {

/// The site's programs, as a service manager runs them: one that ends is started again after a second.
class Programs final : private MessageSink {
public:
    Programs(Stage& stage, Readers& readers, MadeUpBroker& broker);
    ~Programs() override;
    Programs(const Programs&) = delete;
    Programs& operator=(const Programs&) = delete;

    void start();
    void feed(const std::string& records);
    void stall_reader(Duration span);
    void fill_disk(Duration span);
    /// With SIGTERM, or else SIGKILL. In a pipe, `whole` ends the slave too.
    void end(bool gently, bool whole);
    bool are_running() const;
    bool is_master_running() const { return master_.is_running(); }

    /// Has them read `next`, with `spoiler` added to its file. False if they kept the old one.
    bool reload(const Site& next, std::string_view spoiler);

private:
    void say(std::string_view message, std::string_view kind) override;
    void write(std::string_view text) override { say(text.substr(0, text.find('\n')), {}); }

    Host::Options host_options();
    std::unique_ptr<Program> launch_master(std::unique_ptr<Process> process);
    std::unique_ptr<Program> launch_slave(std::unique_ptr<Process> process);
    void master_ended(std::optional<int> status);
    void server_ended(std::optional<int> status);
    void start_again(Machine& machine);
    void put_files(const Site& site);
    void scrape();
    bool is_pipe() const { return stage_.site.topology == Topology::pipe; }

    Stage& stage_;
    Readers& readers_;
    MadeUpBroker& broker_;
    Disk disk_;
    /// The adapter counts as the master.
    Machine master_;
    Machine slave_;
    /// The master has written its metrics since it started.
    bool has_metrics_ = false;
    int reloads_ = 0;
    bool is_over_ = false;
};

} // namespace mcm::sim
