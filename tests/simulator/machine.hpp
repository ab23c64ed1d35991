#pragma once

#include "app/runtime/program.hpp"
#include "world.hpp"

namespace mcm::sim {

/// The files of a site, in memory.
class Disk final : public FileSystem {
public:
    explicit Disk(World& world) : world_(world) {}

    bool exists(const std::string& path) override { return files.contains(path); }
    std::optional<std::uint64_t> size_of(const std::string& path) override;
    Result<std::string> read(const std::string& path, std::size_t limit) override;
    std::optional<std::string> read_part(const std::string& path, std::uint64_t offset, std::size_t size) override;
    Result<std::unique_ptr<AppendFile>> open_to_append(const std::string& path, Keeping keeping) override;
    Result<> replace(const std::string& path, std::string_view content, Keeping keeping) override;
    void remove(const std::string& path) override { files.erase(path); }
    void make_folder(const std::string& /*path*/) override {}

    std::map<std::string, std::string> files;
    /// How many faults have filled it.
    int fullness = 0;
    /// Gets all that a program adds to a file, or puts in its place.
    std::function<void(const std::string& path, std::string_view text)> on_written;

private:
    class File;

    Result<> add(const std::string& path, std::string_view text, bool replaces);

    World& world_;
};

/// Where one program runs, again after each restart: its loop, its standard output and its feed.
class Machine {
public:
    using Launcher = std::function<std::unique_ptr<Program>(std::unique_ptr<Process>)>;

    Machine(World& world, Disk& disk, std::string name, Launcher launch)
        : world_(world), disk_(disk), name_(std::move(name)), launch_(std::move(launch)) {}

    void start();
    /// Takes effect at once, so that the judge knows when.
    void signal(int number);
    /// SIGKILL: what it has not handed over is lost.
    void kill();
    bool is_running() const { return state_ == State::running; }
    bool is_down() const { return state_ == State::down; }

    /// Runs a handler of the program whose loop that is, after a pause, unless it has gone by then.
    static void post(Loop& loop, Duration pause, std::function<void()> handler);
    /// Whether that program has been killed, and what it still does must have no effect.
    static bool is_killed(Loop& loop);

    void feed(std::string text);
    /// The feed's writer has gone.
    void end_feed();
    /// The reader of standard output stops, or goes on.
    void stall_output(bool stalled);

    std::function<void(std::string_view)> on_output;
    /// It has begun to close its ports.
    std::function<void()> on_ending;
    /// Without a status, it was killed.
    std::function<void(std::optional<int> status)> on_exit;

private:
    class MadeUpProcess;
    class MadeUpAlarm;
    class MadeUpOutput;
    class MadeUpInput;
    enum class State : std::uint8_t { down, running, finishing, killed };

    void post(Duration pause, std::function<void()> handler);
    void call(const std::function<void()>& handler);
    void remove(std::optional<int> status);

    World& world_;
    Disk& disk_;
    std::string name_;
    Launcher launch_;
    State state_ = State::down;
    /// Tells this run of the program from earlier ones.
    int life_ = 0;
    int stalls_ = 0;
    MadeUpProcess* process_ = nullptr;
    MadeUpOutput* output_ = nullptr;
    MadeUpInput* input_ = nullptr;
    std::unique_ptr<Program> program_;
};

/// 2026-01-01T00:00:00Z, the wall clock at the start of a run.
inline constexpr std::chrono::seconds first_wall_time{1'767'225'600};

} // namespace mcm::sim
