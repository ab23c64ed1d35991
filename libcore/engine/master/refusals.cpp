#include "engine/master/refusals.hpp"

namespace mcm {
namespace {

/// A failed write is tried again after its interval, but at least this often.
constexpr Duration longest_write_retry = 1s;
/// One that the device refuses is tried ever more seldom, up to this.
constexpr Duration longest_refusal_pause = 10min;

} // namespace

void Refusals::note(const Job& job, const Outcome& outcome, const LinkState& link) {
    if (!outcome.unit_answered())
        return;
    const Status status = job.last_status().value_or(Status::ok);
    // Exceptions 1 to 3 say that this very request is wrong, and will be wrong again.
    const bool is_final =
        code(status) >= code(Status::illegal_function) && code(status) <= code(Status::illegal_value);
    count_ = is_final && job.writes() && !link.port.profile.habits.insists_on_refused_writes ? count_ + 1 : 0;
    if (std::exchange(said_, status) == status)
        return;
    if (status == Status::ok)
        link.say(fmt::format("{} is no longer refused", job.describe()));
    else if (outcome.status == status || is_exception(status))
        link.say(fmt::format(
            "{} is refused: {}", job.describe(),
            outcome.status == status ? outcome.error : exception_outcome(static_cast<std::uint8_t>(status)).error));
}

Instant Refusals::retry_at(const Job& job, const PortState& port, Instant now) const {
    Duration pause = std::min(job.spec().interval, longest_write_retry);
    if (count_ > 1 && !port.options.scans)
        pause = std::min<Duration>(std::max<Duration>(pause, 100ms) * (1 << std::min(count_ - 1, 16)),
                                   longest_refusal_pause);
    return now + std::max(pause, port.port.master.command_error_delay);
}

} // namespace mcm
