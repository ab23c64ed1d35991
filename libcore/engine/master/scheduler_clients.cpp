// The part of Scheduler that sends the requests of a gateway's clients.

#include "config/plan/tag_reading.hpp"
#include "engine/master/scheduler.hpp"

namespace mcm {

namespace {

constexpr std::size_t most_waiting_clients = 1000;

/// What a tag holds after a write to its unit: empty if that is as before, and null if only a read can tell.
std::optional<Value> value_after(const Tag& tag, Width width, const RequestFields& fields, bool confirmed) {
    const Access written = fields.write.value();
    const std::size_t words = tag.codec.type.words();
    const Access own{tag.address.offset,
                     static_cast<std::uint16_t>(width == Width::enron ? (words + 1) / 2 : words)};
    if (tag.scale_factor && tag.scale_factor->table == fields.table &&
        written.overlaps({tag.scale_factor->offset, 1}))
        return Value();
    const bool masks = fields.function == Function::mask_write_register;
    const unsigned own_bits = tag.codec.wire_mask() != 0 ? tag.codec.wire_mask() : 0xFFFFU;
    if (tag.address.table != fields.table || !written.overlaps(own) ||
        (masks && (own_bits & word_at(fields.data, 0)) == own_bits))
        return std::nullopt;
    if (!confirmed || masks || tag.scale_factor || width == Width::enron || !fields.carries(Width::word) ||
        own.address < written.address || own.address + own.count > written.address + written.count)
        return Value();
    WordBuffer values;
    fields.written_values(values);
    const Result<Value> value =
        decode_to_convert(tag, Words(values).subspan(std::size_t{own.address} - written.address, words), {});
    return value ? *value : Value();
}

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
    if (running.was_sent && state_.options.listener != nullptr)
        follow_write(completion, now);
    if (!cancelled || running.was_sent)
        client.on_done(completion);
    if (completion.outcome.status == Status::cannot_connect)
        fail_all_due(completion.outcome, now);
}

/// The tags that a client's write has touched must not be served as they were.
void Scheduler::follow_write(const Completion& completion, Instant now) {
    const auto fields = parse_request(completion.request.pdu.bytes());
    if (!fields || !fields->write || (completion.outcome.unit_answered() && !completion.outcome.ok()))
        return;
    const bool to_all = endpoint_.is_broadcast(completion.request.unit);
    for (std::size_t index = 0; index < list_.size(); ++index) {
        const JobSpec& spec = job(index).spec();
        if (!to_all && spec.operation.unit != completion.request.unit)
            continue;
        for (const TagSlot& slot : spec.tags) {
            const Tag& tag = state_.port.tags[slot.tag];
            const auto value = value_after(tag, spec.operation.width, *fields, completion.outcome.ok() && !to_all);
            if (!value)
                continue;
            const Result<Value> held = *value;
            state_.options.listener->record(reading_of(tag, state_.port, Status::ok, {}, held));
            if (is_null(*value))
                hasten(index, now);
        }
    }
}

} // namespace mcm
