// The part of Scheduler that sends the requests of a gateway's clients.

#include "master/scheduler.hpp"

namespace mcm {

namespace {

constexpr std::size_t most_waiting_clients = 1000;

} // namespace

bool Scheduler::submit(ClientRequest request) {
    if (clients_.size() >= most_waiting_clients) {
        std::erase_if(clients_, [](const ClientRequest& each) { return !each.is_wanted(); });
        client_turns_ = std::min(client_turns_, clients_.size());
    }
    if (clients_.size() >= most_waiting_clients)
        return false;
    clients_.push_back(std::move(request));
    return true;
}

std::optional<Request> Scheduler::start_client() {
    while (!clients_.empty() && !state_.paused) {
        client_turns_ = (client_turns_ == 0 ? clients_.size() : client_turns_) - 1;
        ClientRequest client = std::move(clients_.front());
        clients_.pop_front();
        if (!client.is_wanted())
            continue;
        list_has_turn_ = client_turns_ == 0;
        Running& running = claim_running();
        client.request.id = static_cast<std::size_t>(&running - running_.data());
        return running.client.emplace(std::move(client)).request;
    }
    return std::nullopt;
}

bool Scheduler::is_wanted(const Request& request) const {
    const Running& running = running_[request.id];
    return !running.client || running.client->is_wanted();
}

void Scheduler::finish_client(Running& running, const Completion& completion, Instant now) {
    const ClientRequest client = std::exchange(running.client, std::nullopt).value();
    const bool cancelled = completion.outcome.status == Status::cancelled;
    if (!cancelled)
        note_health(completion.request.unit, completion.outcome);
    if (!cancelled || running.was_sent)
        client.on_done(completion);
    if (completion.outcome.status == Status::cannot_connect)
        fail_all_due(completion.outcome, now);
}

} // namespace mcm
