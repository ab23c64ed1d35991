#pragma once

#include "backplane/mvi.hpp"
#include "host/console_server.hpp"
#include "host/wiring.hpp"
#include "link/segment.hpp"

namespace mcm {

/// A module on the event loop, with real links and a console.
class Chassis final : public bp::Rack {
public:
    struct Options {
        std::string path;
        /// That of a .CFG file which does not show its own.
        const Profile* profile = nullptr;
        /// Take all from the file, and ask the processor for nothing.
        bool configured = false;
        /// Print the ports' transactions and tags.
        bool records = false;
        bool trace = false;
        std::optional<std::string> console{};
    };

    /// Powers the module up. Throws StartError, here or when the ports are first opened.
    Chassis(Runtime& runtime, Options options);
    ~Chassis() override;
    Chassis(const Chassis&) = delete;
    Chassis& operator=(const Chassis&) = delete;

    bp::Mvi& module() { return *module_; }
    /// Boots into the file as it is now. As at any boot, the old file stays if this one is invalid, and comes back
    /// if its ports cannot be opened. `start_up` plays the processor until they are.
    void reload(const std::function<void()>& start_up);

    const Config& file() const override { return file_; }
    bool reread_file() override;
    void connect(Station* station) override;
    void set_deaf(std::size_t port, bool deaf) override;
    void release(std::size_t port) override;
    plus::Node* join(const Port* port) override;
    void call_back(Instant when) override;
    Instant now() const override { return Loop::now(); }
    WallTime wall_time() const override { return std::chrono::system_clock::now(); }
    Recorder& recorder() override;
    void notify(const std::string& message) override;
    void show(plus::Activity level, const std::function<std::string()>& text) override;

private:
    void attend();
    Result<Config> load() const;
    Result<Config> load_again() const;
    void boot_into(Config config);

    Runtime& runtime_;
    Options options_;
    Config file_;
    /// While a reload decides what the file is: whether it has changed.
    std::optional<bool> reloading_;
    std::unique_ptr<bp::Mvi> module_;
    std::optional<ConsoleServer> console_;
    std::shared_ptr<SegmentNode> segment_;
    std::optional<Wiring> wiring_;
    std::shared_ptr<std::map<std::string, UnansweredRequests>> unanswered_ = Wiring::Options{}.unanswered;
    Timer attender_;
    Instant attention_due_ = never;
    /// The file with which the ports were last opened.
    std::optional<Config> working_;
    Timer fall_back_;
    std::deque<std::string> said_;
    bool link_failed_ = false;
};

} // namespace mcm
