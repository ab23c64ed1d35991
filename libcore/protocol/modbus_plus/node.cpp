#include "protocol/modbus_plus/node.hpp"

#include "protocol/modbus/function.hpp"
#include "protocol/modbus/operation.hpp"

namespace mcm::plus {
namespace {} // namespace

// Tickets start from the clock, so that a late reply to an earlier process at this address matches none of ours.
Node::Node(int address, std::string segment, Cable& cable, Instant now)
    : address_(address), segment_(std::move(segment)), cable_(cable),
      ring_(address, {.send = [this](int to, const Packet& packet) { return cable_.send({}, to, encode(packet)); },
                      .on_global =
                          [this](const Member& member) {
                              if (hooks_.on_global && !member.global.empty())
                                  hooks_.on_global(member);
                          },
                      .on_passed =
                          [this] {
                              if (hooks_.on_passed)
                                  hooks_.on_passed();
                          }}),
      next_ticket_(static_cast<Ticket>(now.time_since_epoch() / 1us)) {}

void Node::set_unique(bool unique, Instant now) {
    unique_ = unique;
    update_presence(now);
}

void Node::set_silent(bool silent, Instant now) {
    silent_ = silent;
    update_presence(now);
}

void Node::update_presence(Instant now) {
    if (!unique_ || silent_) {
        ring_.stop(unique_ ? PeerState::monitoring : PeerState::duplicate, now);
    } else if (!ring_.is_running()) {
        note(Activity::reset, address_);
        ring_.start(now);
    }
    update_paths(now);
}

Node::Ticket Node::ask(std::vector<int> route, Bytes pdu, Duration timeout, std::function<void(Bytes)> on_reply,
                       Instant now) {
    const Ticket ticket = next_ticket_++;
    route.erase(std::ranges::find(route, 0), route.end());
    waiting_.push_back({ticket, std::move(route), {pdu.begin(), pdu.end()}, now + timeout, std::move(on_reply)});
    update_paths(now);
    return ticket;
}

void Node::cancel(Ticket ticket) {
    std::erase_if(waiting_, [ticket](const Pending& pending) { return pending.ticket == ticket; });
    // A request that was sent keeps its path until the reply or the timeout.
    for (auto& pending : running_)
        if (pending && pending->ticket == ticket)
            pending->on_reply = [](Bytes /*reply*/) {};
}

/// Frees the paths that have timed out, sends waiting requests on the free ones, and sets the next wake-up.
void Node::update_paths(Instant now) {
    // Drop requests that timed out while waiting for a path. A write must not be sent after it was reported as
    // failed.
    std::erase_if(waiting_, [now](const Pending& pending) { return pending.deadline <= now; });
    Instant wake = ring_.wake();
    for (std::size_t path = 0; path < path_count; ++path) {
        std::optional<Pending>& slot = running_[path];
        if (slot && slot->deadline <= now) {
            ++counters_.no_response;
            note(Activity::abort, slot->route.front(), slot->pdu);
            slot.reset();
        }
        while (!slot && path < paths_ && !waiting_.empty() && ring_.is_running()) {
            Pending pending = std::move(waiting_.front());
            waiting_.pop_front();
            ++counters_.master_paths[path];
            if (dispatch(pending))
                slot = std::move(pending);
        }
        wake = std::min(wake, slot ? slot->deadline : never);
    }
    cable_.wake_at(wake);
    if (std::exchange(last_state_, ring_.state()) != ring_.state() && hooks_.on_state)
        hooks_.on_state();
}

/// True if a reply is to be waited for.
bool Node::dispatch(const Pending& pending) {
    std::string segment;
    std::span<const int> route = pending.route;
    for (; !route.empty() && route.front() <= last_node; route = route.subspan(1)) {
        auto next = cable_.beyond(segment, route.front());
        if (!next)
            break;
        segment = std::move(*next);
    }
    if (route.empty() || route.size() > 2 || (route.front() > last_node && route.front() != every_node)) {
        ++counters_.path_errors;
        pending.on_reply(exception_reply(pending.pdu, bad_route).bytes());
        return false;
    }
    Packet packet{Packet::Kind::request,
                  address_,
                  route.front(),
                  route.size() > 1 ? std::min(route[1], 255) : 0,
                  pending.ticket,
                  segment.empty() ? "" : segment_,
                  pending.pdu};
    for (std::size_t step = 0; step < std::min(pending.route.size() - route.size(), packet.bridges.size()); ++step)
        packet.bridges[step] = static_cast<std::uint8_t>(pending.route[step]);
    note(Activity::put_command, packet.to, pending.pdu);
    ring_.copy(packet);
    if (packet.to == every_node) {
        broadcast(pending, packet, segment);
        return false;
    }
    // A node that serves no requests treats its own address as absent.
    const bool to_nobody = packet.to == address_ && segment.empty() && !server_;
    if (!to_nobody && cable_.send(segment, packet.to, encode(packet)))
        return true;
    // The caller still waits for its timeout, as on a real segment, but the path is freed at once.
    ++counters_.failed;
    ++counters_.no_response;
    return false;
}

void Node::broadcast(const Pending& pending, Packet packet, const std::string& segment) {
    const auto fields = parse_request(pending.pdu);
    if (!fields || fields->read)
        return pending.on_reply(exception_reply(pending.pdu, bad_route).bytes());
    packet.path = std::max(packet.path, 1);
    for (int node = 1; node <= last_node; ++node)
        if (node != address_ || !segment.empty())
            cable_.send(segment, node, encode(packet));
    // A broadcast gets no reply, so make one up to tell the caller that it was sent.
    const bool several = fields->function == Function::write_coils || fields->function == Function::write_registers;
    pending.on_reply(Bytes(pending.pdu).first(several ? 5 : pending.pdu.size()));
}

void Node::receive(Bytes bytes, Instant now) {
    auto packet = decode(bytes);
    if (!packet || !ring_.is_running())
        return;
    ++counters_.good_packets;
    if (packet->kind == Packet::Kind::request)
        take_request(std::move(*packet));
    else if (packet->kind == Packet::Kind::reply)
        take_reply(*packet);
    else
        ring_.take(*packet, now);
    update_paths(now);
}

void Node::step(Instant now) {
    ring_.step(now);
    update_paths(now);
}

void Node::take_request(Packet request) {
    note(Activity::get_command, request.from, request.data);
    if (!request.origin.empty())
        ring_.copy(request);
    const int path = request.path == 0 && plays_plc_ ? 1 : request.path;
    if (path < 1 || path > static_cast<int>(path_count) || !server_) {
        ++counters_.path_errors;
        return reply_to(request, exception_reply(request.data, bad_path).bytes());
    }
    ++counters_.slave_paths[static_cast<std::size_t>(path - 1)];
    const std::uint16_t number = next_number_++;
    const ByteBuffer pdu = request.data;
    served_[low_byte(number)] = {number, std::move(request)};
    server_(number, pdu);
}

void Node::answer(std::uint16_t number, Bytes pdu) {
    const auto found = served_.find(low_byte(number));
    if (found == served_.end() || found->second.first != number || !ring_.is_running())
        return;
    reply_to(found->second.second, pdu);
    served_.erase(found);
}

void Node::reply_to(const Packet& request, Bytes pdu) {
    if (request.to == every_node)
        return;
    const Packet reply{Packet::Kind::reply,
                       address_,
                       request.from,
                       request.path,
                       request.id,
                       request.origin.empty() ? "" : segment_,
                       {pdu.begin(), pdu.end()},
                       request.bridges};
    note(Activity::put_response, request.from, pdu);
    ring_.copy(reply);
    if (!cable_.send(request.origin, request.from, encode(reply)))
        ++counters_.failed;
}

void Node::take_reply(const Packet& reply) {
    note(Activity::get_response, reply.from, reply.data);
    if (!reply.origin.empty())
        ring_.copy(reply);
    for (auto& slot : running_) {
        if (!slot || slot->ticket != reply.id)
            continue;
        counters_.exceptions += is_exception(reply.data) ? 1U : 0U;
        return std::exchange(slot, std::nullopt)->on_reply(reply.data);
    }
}

void Node::note(Activity activity, int node, Bytes bytes) const {
    if (hooks_.on_activity)
        hooks_.on_activity(activity, node, bytes);
}

} // namespace mcm::plus
