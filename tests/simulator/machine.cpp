#include "machine.hpp"

#include "heap.hpp"

namespace mcm::sim {
namespace {

/// The monotonic clock of a machine that has been up for a while.
constexpr Instant first_instant{1000s};
/// What a turn of the loop takes. A timer that is always due must let the time pass.
constexpr Duration turn_time = 20us;

} // namespace

class Machine::MadeUpAlarm final : public Loop::Alarm, public std::enable_shared_from_this<MadeUpAlarm> {
public:
    MadeUpAlarm(Machine& machine, std::function<void()> handler)
        : machine_(machine), handler_(std::move(handler)) {}

    void set(Instant when) override {
        if (std::exchange(wanted_, when) == when || when == never)
            return;
        const Duration pause = std::max(when - (first_instant + machine_.world_.now()), turn_time);
        machine_.post(pause, [alarm = weak_from_this(), when] {
            if (const auto self = alarm.lock(); self && self->wanted_ == when) {
                self->wanted_ = never;
                self->handler_();
            }
        });
    }

    void soon() override {
        if (std::exchange(is_posted_, true))
            return;
        machine_.post({}, [alarm = weak_from_this()] {
            if (const auto self = alarm.lock(); self && std::exchange(self->is_posted_, false))
                self->handler_();
        });
    }

    void cancel() override {
        wanted_ = never;
        is_posted_ = false;
    }

private:
    Machine& machine_;
    std::function<void()> handler_;
    Instant wanted_ = never;
    bool is_posted_ = false;
};

class Machine::MadeUpOutput final : public Output {
public:
    MadeUpOutput(Machine& machine, std::function<void()> on_change)
        : machine_(machine), on_change_(std::move(on_change)) {
        machine_.output_ = this;
    }
    ~MadeUpOutput() override { machine_.output_ = nullptr; }
    MadeUpOutput(const MadeUpOutput&) = delete;
    MadeUpOutput& operator=(const MadeUpOutput&) = delete;

    std::string& buffer() override { return buffer_; }

    void flush() override {
        if (congested() && machine_.stalls_ > 0)
            machine_.world_.reach("a stalled reader held a program back");
        if (machine_.stalls_ > 0 || buffer_.empty() || machine_.state_ == State::killed)
            return;
        const Heap::Owner owner(Heap::simulator);
        machine_.on_output(buffer_);
        taken_ += buffer_.size();
        buffer_.clear();
    }

    void resume() {
        const bool had_backlog = !buffer_.empty();
        flush();
        if (had_backlog && buffer_.empty())
            on_change_();
    }

    std::size_t backlog() const override { return buffer_.size(); }
    std::uint64_t taken() const override { return taken_; }
    /// The real limit is 1 MiB, which a short run would never reach.
    bool congested() const override { return backlog() >= 4096; }
    int error() const override { return 0; }
    Target target() const override { return {}; }
    ScreenSize screen() const override { return {80, 24}; }

private:
    Machine& machine_;
    std::function<void()> on_change_;
    std::string buffer_;
    std::uint64_t taken_ = 0;
};

class Machine::MadeUpInput final : public Input {
public:
    MadeUpInput(Machine& machine, Options options) : machine_(machine), options_(std::move(options)) {
        machine_.input_ = this;
    }
    ~MadeUpInput() override { machine_.input_ = nullptr; }
    MadeUpInput(const MadeUpInput&) = delete;
    MadeUpInput& operator=(const MadeUpInput&) = delete;

    void pause(bool /*paused*/) override { throw std::logic_error("no simulated program pauses its feed"); }
    bool is_recording() const override { return false; }
    const Options& options() const { return options_; }

private:
    Machine& machine_;
    Options options_;
};

class Machine::MadeUpProcess final : public Process, public Loop {
public:
    explicit MadeUpProcess(Machine& owner) : machine(owner) { machine.process_ = this; }
    ~MadeUpProcess() override {
        destroy_retired();
        machine.process_ = nullptr;
    }
    MadeUpProcess(const MadeUpProcess&) = delete;
    MadeUpProcess& operator=(const MadeUpProcess&) = delete;

    Loop& loop() override { return *this; }
    FileSystem& files() override { return machine.disk_; }
    std::unique_ptr<Output> open_output(const std::string& /*path*/, std::function<void()> on_change) override {
        return std::make_unique<MadeUpOutput>(machine, std::move(on_change));
    }
    std::unique_ptr<Input> open_input(Input::Options options) override {
        return std::make_unique<MadeUpInput>(machine, std::move(options));
    }
    void finish_messages() override {}

    Instant now() const override { return first_instant + machine.world_.now(); }
    WallTime wall_time() const override { return WallTime(first_wall_time + machine.world_.now()); }
    void run() override {
        if (!machine.world_.run_until([this] { return is_stopped; }))
            throw std::runtime_error("it does not finish");
        is_stopped = false;
    }
    void stop() override { is_stopped = true; }
    void retire(std::shared_ptr<void> object) override { retired_.push_back(std::move(object)); }
    void on_signal(int number, std::function<void()> handler) override {
        signal_handlers[number] = std::move(handler);
    }
    std::shared_ptr<Alarm> make_alarm(std::function<void()> handler) override {
        return std::make_shared<MadeUpAlarm>(machine, std::move(handler));
    }

    void destroy_retired() {
        while (!retired_.empty())
            std::exchange(retired_, {});
    }

    Machine& machine;
    std::map<int, std::function<void()>> signal_handlers;
    bool is_stopped = false;

private:
    std::vector<std::shared_ptr<void>> retired_;
};

void Machine::start() {
    world_.trace("{} starts", name_);
    state_ = State::running;
    call([this] { program_ = launch_(std::make_unique<MadeUpProcess>(*this)); });
}

void Machine::signal(int number) {
    // A copy, since it may replace itself.
    if (is_running())
        call(std::function(process_->signal_handlers.at(number)));
}

void Machine::kill() {
    if (is_running())
        remove(std::nullopt);
}

void Machine::remove(std::optional<int> status) {
    state_ = State::killed;
    program_.reset();
    ++life_;
    state_ = State::down;
    world_.trace("{} {}", name_, status ? fmt::format("exits with {}", *status) : "has been killed");
    on_exit(status);
}

void Machine::call(const std::function<void()>& handler) {
    const bool was_running = is_running();
    std::optional<int> status;
    try {
        const Heap::Owner owner(Heap::programs);
        handler();
        process_->destroy_retired();
        if (was_running && program_->runtime().has_ended()) {
            state_ = State::finishing;
            process_->is_stopped = false;
            on_ending();
            status = program_->finish();
        }
    } catch (const std::exception& error) {
        if (!was_running)
            throw; // to the call that is finishing it
        world_.fail("a program ends with an error", fmt::format("{}: {}", name_, error.what()));
        status = could_not_start;
    }
    if (status)
        remove(status);
}

void Machine::post(Duration pause, std::function<void()> handler) {
    const Heap::Owner owner(Heap::simulator);
    world_.after(pause, [this, life = life_, handler = std::move(handler)] {
        if (life == life_ && !is_down())
            call(handler);
    });
}

void Machine::post(Loop& loop, Duration pause, std::function<void()> handler) {
    dynamic_cast<MadeUpProcess&>(loop).machine.post(pause, std::move(handler));
}

bool Machine::is_killed(Loop& loop) {
    return dynamic_cast<MadeUpProcess&>(loop).machine.state_ == State::killed;
}

void Machine::feed(std::string text) {
    post(turn_time, [this, text = std::move(text)] {
        if (input_ != nullptr)
            input_->options().on_bytes(bytes_of(text));
    });
}

void Machine::end_feed() {
    post(turn_time, [this] {
        if (input_ != nullptr)
            input_->options().on_end();
    });
}

void Machine::stall_output(bool stalled) {
    stalls_ += stalled ? 1 : -1;
    post({}, [this] { output_->resume(); });
}

} // namespace mcm::sim
