#include "programs.hpp"

#include "app/chassis/adapter_program.hpp"
#include "app/polling/poll_program.hpp"
#include "app/serving/slave_program.hpp"
#include "base/text.hpp"

#include <csignal>

namespace mcm::sim {

Programs::Programs(Stage& stage, Readers& readers, MadeUpBroker& broker)
    : stage_(stage), readers_(readers), broker_(broker), disk_(stage.world),
      master_(stage.world, disk_, stage.site.topology == Topology::adapter ? "mcm-bp" : "mcm-master",
              std::bind_front(&Programs::launch_master, this)),
      slave_(stage.world, disk_, "mcm-slave", std::bind_front(&Programs::launch_slave, this)) {
    put_files(stage.site);
    master_.on_output = [this](std::string_view text) {
        readers_.read(text);
        if (is_pipe())
            slave_.feed(std::string(text));
    };
    slave_.on_output = [this](std::string_view text) { readers_.read(text); };
    master_.on_ending = slave_.on_ending = [this] { stage_.last_upheaval = stage_.world.now(); };
    master_.on_exit = std::bind_front(&Programs::master_ended, this);
    slave_.on_exit = [this](std::optional<int> status) {
        server_ended(status);
        start_again(slave_);
    };
    disk_.on_written = [this](const std::string& path, std::string_view text) {
        if (path == "state")
            stage_.world.reach("a state file was written");
        else if (stage_.site.printing == Printing::metrics)
            has_metrics_ |= !text.empty();
        else
            readers_.read(text);
    };
    if (stage.site.printing == Printing::metrics)
        stage.world.repeat(100ms, [this] {
            scrape();
            return 277ms;
        });
}

Programs::~Programs() {
    is_over_ = true;
    master_.kill();
    slave_.kill();
}

void Programs::put_files(const Site& site) {
    for (auto& [name, text] : files_of(site))
        disk_.files[name] = std::move(text);
}

void Programs::scrape() {
    if (master_.is_running() && has_metrics_ && disk_.fullness == 0)
        readers_.scrape(disk_.files["output"]);
    else if (stage_.values.is_calm(stage_.world.now()))
        readers_.scrape("");
}

Host::Options Programs::host_options() {
    return {.source = "site.toml", .links = {.factory = &stage_.network}};
}

std::unique_ptr<Program> Programs::launch_master(std::unique_ptr<Process> process) {
    const Site& site = stage_.site;
    if (site.topology == Topology::adapter)
        return std::make_unique<AdapterProgram>(
            AdapterProgram::Options{.chassis = {.host = host_options(), .records = true}, .flat = true},
            std::move(process));
    PollProgram::Options options{
        .host = host_options(), .changes = site.prints_changes, .serves = site.topology == Topology::gateway};
    options.host.feed = "-";
    options.format =
        std::array{Format::json, Format::wide, Format::prometheus}[static_cast<std::size_t>(site.printing)];
    if (site.has_output_file)
        options.output = "output";
    if (site.has_mqtt)
        options.broker = Broker{.host = "broker", .port = 1883, .prefix = "site"};
    options.make_mqtt_client = [this](Loop& loop, const Broker& /*broker*/) { return broker_.make_client(loop); };
    return std::make_unique<PollProgram>(std::move(options), std::move(process));
}

std::unique_ptr<Program> Programs::launch_slave(std::unique_ptr<Process> process) {
    SlaveProgram::Options options{.host = host_options()};
    options.host.feed = "-";
    options.host.load = [this] { return load_config("site.toml", nullptr, {}, disk_); };
    if (stage_.site.has_state)
        options.state_path = "state";
    return std::make_unique<SlaveProgram>(std::move(options), std::move(process));
}

void Programs::start() {
    if (is_pipe())
        slave_.start();
    master_.start();
}

void Programs::start_again(Machine& machine) {
    stage_.last_upheaval = stage_.world.now();
    if (is_over_)
        return;
    stage_.world.after(1s + 3500us, [this, &machine] {
        stage_.world.reach("a program was started again");
        stage_.last_upheaval = stage_.world.now();
        if (!stage_.site.has_state && (&machine == &slave_ || !is_pipe()))
            stage_.words.forget();
        machine.start();
        // A pipe is started as a whole, or the new slave would never hear what does not change.
        if (&machine == &slave_)
            master_.signal(SIGTERM);
    });
}

void Programs::server_ended(std::optional<int> status) {
    if (!status)
        stage_.words.excuse_records();
}

void Programs::master_ended(std::optional<int> status) {
    has_metrics_ = false;
    if (stage_.site.topology != Topology::adapter)
        stage_.writes.void_orders();
    if (is_pipe())
        slave_.end_feed();
    else
        server_ended(status);
    start_again(master_);
}

bool Programs::are_running() const {
    return master_.is_running() && (!is_pipe() || slave_.is_running());
}

void Programs::feed(const std::string& records) {
    // A flood of like records is shown once.
    std::string_view last;
    for (const std::string_view line : split(records, '\n'))
        if (!line.empty() && std::exchange(last, line) != line)
            stage_.world.trace("fed: {}", line);
    master_.feed(records);
}

void Programs::stall_reader(Duration span) {
    Machine& last = is_pipe() ? slave_ : master_;
    stage_.world.trace("the reader of standard output stalls for {}", format_duration(span));
    last.stall_output(true);
    stage_.truth.stalled_until = std::max(stage_.truth.stalled_until, stage_.world.now() + span);
    stage_.world.after(span, [&last] { last.stall_output(false); });
}

void Programs::fill_disk(Duration span) {
    stage_.world.trace("the disk is full for {}", format_duration(span));
    ++disk_.fullness;
    stage_.world.after(span, [this] { --disk_.fullness; });
}

void Programs::end(bool gently, bool whole) {
    Machine& machine = is_pipe() && whole ? slave_ : master_;
    stage_.world.trace("{}", gently ? "SIGTERM" : "SIGKILL");
    if (gently)
        machine.signal(SIGTERM);
    else
        machine.kill();
}

bool Programs::reload(const Site& next, std::string_view spoiler) {
    stage_.last_upheaval = stage_.world.now();
    put_files(next);
    disk_.files["site.toml"] += spoiler;
    reloads_ = 0;
    slave_.signal(SIGHUP);
    master_.signal(SIGHUP);
    if (reloads_ == 0)
        put_files(stage_.site);
    return reloads_ > 0;
}

void Programs::say(std::string_view message, std::string_view /*kind*/) {
    stage_.world.trace("says: {}", message);
    reloads_ += message.starts_with("reloaded") ? 1 : 0;
}

} // namespace mcm::sim
