#include "app/serving/slave_program.hpp"

namespace mcm {

SlaveProgram::SlaveProgram(Options options, std::unique_ptr<Process> process)
    : Program({.format = options.format, .pace = Pace::log, .never_drops = true}, std::move(process)) {
    Host::Options& host = options.host;
    host.station = {.masters = false,
                    .records_writes = !options.quiet,
                    .records_db = !options.serves_endpoint,
                    .separate_units = options.separate_units};
    if (options.state_path)
        host.station.kept = &state_.emplace(runtime().process(), *options.state_path).values();
    host.station.epoch = runtime().loop().now();
    host.links.announces = !options.quiet;
    host_.emplace(runtime(), std::move(host)).start();
    host_->follow_runtime();
}

int SlaveProgram::finish() {
    host_->stop();
    host_.reset();
    const bool is_kept = !state_ || state_->mend();
    state_.reset();
    return runtime().finish(is_kept ? success : found_failure);
}

} // namespace mcm
