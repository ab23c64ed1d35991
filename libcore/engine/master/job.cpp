#include "engine/master/job.hpp"

namespace mcm {

void Job::cancel(std::string why) {
    spec_.on_done = {};
    if (writes() && state_.options.notify)
        state_.options.notify(fmt::format("port {}: {}: {}", state_.port.name, describe(), why));
    fail({Status::cancelled, std::move(why)}, nullptr);
}

void Job::end(Status status) {
    last_status_ = status;
    if (spec_.on_done)
        spec_.on_done(status);
}

std::string Job::describe() const {
    const Operation& operation = spec_.operation;
    return fmt::format("{} (unit {}, {})",
                       spec_.command ? fmt::format("command {}", *spec_.command) : std::string(noun()),
                       number(operation.unit),
                       format_address({table_of(operation.function).value_or(Table::holding), operation.address}));
}

} // namespace mcm
