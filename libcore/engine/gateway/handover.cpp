#include "engine/gateway/handover.hpp"

namespace mcm {

void Handover::begin(Boot kind) {
    keeps_queues_ &= kind == Boot::reload;
    if (kind != Boot::cold)
        return;
    cancel_waiting("the module rebooted");
    current_.reset();
    last_run_.reset();
}

void Handover::replace(std::unique_ptr<Station> fresh) {
    if (current_ && !current_has_run_)
        current_->cancel_waiting("the port never opened");
    if (current_)
        fresh->inherit_data(*current_);
    if (std::exchange(current_has_run_, false))
        last_run_ = std::move(current_);
    current_ = std::move(fresh);
}

void Handover::complete() {
    if (last_run_)
        current_->inherit_ports(*last_run_, keeps_queues_);
    last_run_.reset();
    current_has_run_ = true;
    keeps_queues_ = true;
}

void Handover::cancel_waiting(std::string_view why) {
    for (Station* station : {last_run_.get(), current_.get()})
        if (station != nullptr)
            station->cancel_waiting(why);
}

} // namespace mcm
