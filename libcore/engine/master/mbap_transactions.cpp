#include "engine/master/mbap_transactions.hpp"

#include "protocol/modbus/mbap_framer.hpp"

namespace mcm {

namespace {

/// The distance between ids whose replies could be confused. A device that adds one to each id then gives none of
/// ours.
constexpr std::uint16_t id_step = 3;

bool is_before(std::uint16_t id, std::uint16_t other) {
    return static_cast<std::int16_t>(id - other) < 0;
}

/// A device may answer a read and a write of the same registers in either order.
bool depend_on_order(const Request& first, const Request& second) {
    if (first.unit != second.unit ||
        (is_read(function_of(first.pdu.bytes())) && is_read(function_of(second.pdu.bytes()))))
        return false;
    const auto one = parse_request(first.pdu.bytes());
    const auto other = parse_request(second.pdu.bytes());
    const auto overlap = [](const auto& read, const auto& write) {
        return read && write && read->overlaps(*write);
    };
    return one && other && one->table == other->table &&
           (overlap(one->read, other->write) || overlap(other->read, one->write));
}

} // namespace

/// Knows which replies are awaited, and so can find its way back into step after stray bytes.
class MbapTransactions::ReplyFramer final : public MbapFramer {
public:
    ReplyFramer(const FramerOptions& options, const MbapTransactions& owner)
        : MbapFramer(options), owner_(owner), lifetime_(options.lifetime) {}

    std::optional<Piece> next(Instant now) override {
        const Bytes bytes = pending();
        if (bytes.empty() || is_in_step(bytes))
            return MbapFramer::next(now);
        for (std::size_t at = 1; at + header_size < bytes.size(); ++at)
            if (starts_awaited_reply(bytes.subspan(at)))
                return take(Piece::Kind::noise, at);
        if (bytes.size() > header_size && starts_frame(bytes) && bytes.size() >= frame_length(bytes))
            return MbapFramer::next(now);
        constexpr std::size_t most_kept = 512;
        if (bytes.size() > most_kept)
            return take(Piece::Kind::noise, bytes.size() - header_size);
        if (quiet_for(lifetime_, now))
            return take(Piece::Kind::noise, bytes.size());
        return std::nullopt;
    }

    /// The bytes start with the id of a request that has had no reply.
    bool is_in_step(Bytes bytes) const {
        if (bytes.size() < 4)
            return false;
        const std::uint16_t id = word_at(bytes, 0);
        if (accepts(Quirk::transaction_id))
            return starts_awaited_reply(bytes);
        return owner_.find_pending(id) < owner_.pending_.size() ||
               (owner_.has_timed_out(id) && starts_frame(bytes));
    }

private:
    bool starts_awaited_reply(Bytes bytes) const {
        if (bytes.size() <= header_size || !starts_frame(bytes))
            return false;
        const std::size_t index = owner_.find_pending(word_at(bytes, 0));
        if (index == owner_.pending_.size())
            return false;
        const Pending& awaited = owner_.pending_[index];
        return is_from(awaited.request.unit, static_cast<Unit>(bytes[6]), Framing::mbap, awaited.quirks) &&
               function_of(bytes.subspan(header_size)) == function_of(awaited.request.pdu.bytes());
    }

    const MbapTransactions& owner_;
    Duration lifetime_;
};

MbapTransactions::MbapTransactions(Context context)
    : Transactions(std::move(context),
                   [this](const FramerOptions& options) { return std::make_unique<ReplyFramer>(options, *this); }) {
}

void MbapTransactions::opened(Instant now) {
    Transactions::opened(now);
    echoes_ids_ = false;
    held_.clear();
    timed_out_.clear();
}

std::size_t MbapTransactions::find_pending(std::uint16_t id) const {
    const auto found = std::ranges::find_if(pending_, [id](const Pending& each) {
        return each.on_wire && (each.id == id || each.quirks.has(Quirk::transaction_id));
    });
    return static_cast<std::size_t>(found - pending_.begin());
}

Instant MbapTransactions::earliest_send(const Pending& pending) const {
    // Devices with different quirks cannot share the wire, since the framer reads by one set of them.
    const bool alone = !overlaps() || !held_.empty() || pending.quirks.has(Quirk::transaction_id);
    const auto is_in_the_way = [&](const Pending& other) {
        return (other.on_wire && (alone || other.quirks != pending.quirks)) ||
               ((other.on_wire || &other < &pending) && depend_on_order(other.request, pending.request));
    };
    return std::ranges::any_of(pending_, is_in_the_way) ? never : Transactions::earliest_send(pending);
}

std::uint16_t MbapTransactions::take_id(std::uint16_t step) {
    const auto is_taken = [this](const Pending& each) { return each.on_wire && each.id == last_id_; };
    do
        last_id_ += step;
    while (has_timed_out(last_id_) || std::ranges::any_of(pending_, is_taken));
    return last_id_;
}

void MbapTransactions::send(ByteBuffer& out, Instant now) {
    for (Pending& pending : pending_) {
        if (pending.on_wire || now < earliest_send(pending))
            continue;
        pending.id = take_id(std::ranges::any_of(pending_, &Pending::on_wire) ? id_step : 1);
        pending.since = now;
        pending.deadline = now + link_.port.master.timeout;
        transmit(pending, out);
        late_bytes_ = heard_.empty() ? 0 : late_bytes_;
        if (link_.endpoint.medium == Medium::udp)
            return; // a datagram holds one frame
    }
}

void MbapTransactions::received(Bytes bytes, Instant now) {
    silent_timeouts_ = 0;
    note_heard(bytes);
    framer_->push(bytes, now);
    take_pieces(link_.endpoint.medium == Medium::udp ? never : now, now);
}

void MbapTransactions::take_piece(const Piece& piece, Instant now) {
    if (piece.kind == Piece::Kind::broken && link_.endpoint.medium != Medium::udp)
        drop_link({Status::wrong_length, "the reply's header is impossible, or the reply broke off"}, now);
    if (piece.kind != Piece::Kind::frame)
        return;
    const std::uint16_t id = piece.frame.transaction;
    if (held_.contains(id)) {
        // More replies with wrong ids may be on their way, and only a new connection keeps them out.
        mixes_ids_ = true;
        heard_.clear();
        link_.connection.prove();
        return drop_link({Status::connection_lost, "the device mixes up transaction ids; set in_flight = 1"}, now);
    }
    const bool is_awaited = find_pending(id) < pending_.size();
    if (is_awaited && std::ranges::any_of(held_, [id](const auto& held) { return is_before(id, held.first); })) {
        reorders_ = true;
        for (const auto& [later, reply] : std::exchange(held_, {}))
            if (const std::size_t index = find_pending(later); index < pending_.size())
                take_reply(index, {pending_[index].request.unit, reply, later}, now);
    }
    if (is_awaited)
        take_reply(find_pending(id), piece.frame, now);
    else if (std::erase(timed_out_, id) > 0)
        late_bytes_ += piece.raw.size();
    else
        echoes_ids_ = false;
}

bool MbapTransactions::fits_earlier_request(const Pending& pending, Bytes reply) const {
    return std::ranges::any_of(pending_, [&](const Pending& other) {
        return other.on_wire && is_before(other.id, pending.id) && other.request.unit == pending.request.unit &&
               check_reply(other.request.pdu.bytes(), reply, other.request.width).answered();
    });
}

void MbapTransactions::take_reply(std::size_t index, const Frame& frame, Instant now) {
    Pending& pending = pending_[index];
    const Request& request = pending.request;
    pending.elapsed = now - pending.since;
    const Bytes reply =
        straighten_reply(request.pdu.bytes(), frame.pdu, request.width, pending.quirks, straightened_);
    Outcome outcome = check_reply(request.pdu.bytes(), reply, request.width);
    if (!is_from(request.unit, frame.unit, Framing::mbap, pending.quirks))
        outcome = {Status::wrong_unit,
                   fmt::format("the reply is from unit {}, not {}", number(frame.unit), number(request.unit))};
    if (outcome.answered()) {
        if (!reorders_ && is_read(function_of(reply)) && fits_earlier_request(pending, reply)) {
            held_[pending.id].assign(frame.pdu.begin(), frame.pdu.end());
            pending.deadline = never;
            return;
        }
        echoes_ids_ |= !pending.quirks.has(Quirk::transaction_id);
        return accept(index, std::move(outcome), reply, now);
    }
    // The header may have cut a good reply short, whose rest need not have come yet.
    if (const PduLength length = pdu_length(frame.pdu, Direction::reply);
        length.kind == PduLength::Kind::known && length.bytes > frame.pdu.size() &&
        length.bytes == reply_size(request.pdu.bytes(), request.width))
        outcome.error = name_cure(Quirk::mbap_length);
    if (std::ranges::count_if(pending_, &Pending::on_wire) == 1)
        discard_unframed();
    fail_attempt(index, explain(std::move(outcome), pending), now);
}

Outcome MbapTransactions::timeout_of(const Pending& pending) const {
    if (heard_.empty())
        return no_reply();
    const std::string timeout = format_duration(link_.port.master.timeout);
    if (heard_.size() <= late_bytes_)
        return {Status::no_reply, fmt::format("only a late reply to an earlier request came within {}", timeout)};
    if (MbapFramer::could_start(heard_, Pdu::max_size))
        return explain(
            {Status::wrong_length, fmt::format("no whole reply to this request came within {}", timeout)}, pending);
    return explain({Status::wrong_length, "what came is not Modbus/TCP; a serial server may need rtu+tcp://"},
                   pending);
}

void MbapTransactions::expire(Instant now) {
    constexpr std::size_t most_remembered = 512;
    const auto overdue = [now](const Pending& pending) { return now >= pending.deadline; };
    bool must_reconnect = false;
    for (auto pending = std::ranges::find_if(pending_, overdue); pending != pending_.end();
         pending = std::ranges::find_if(pending_, overdue)) {
        // The next reply would be read as the rest of an unfinished one. And without ids, a late reply can only be
        // kept away by a new connection.
        must_reconnect |= static_cast<ReplyFramer&>(*framer_).is_in_step(framer_->pending()) ||
                          pending->quirks.has(Quirk::transaction_id);

        if (timed_out_.size() == most_remembered)
            timed_out_.erase(timed_out_.begin());
        timed_out_.push_back(pending->id);
        last_id_ += id_step;
        ++silent_timeouts_;

        if (std::ranges::count_if(pending_, &Pending::on_wire) == 1)
            discard_unframed();
        fail_attempt(static_cast<std::size_t>(pending - pending_.begin()), timeout_of(*pending), now);
    }
    // With no earlier request left to prove the held replies right, their reads are made again.
    if (!held_.empty() &&
        std::ranges::all_of(pending_, [](const Pending& each) { return each.deadline == never; })) {
        held_.clear();
        for (Pending& pending : pending_)
            pending.requeue(now);
    }
    if (must_reconnect) {
        link_.connection.prove();
        drop_link(no_reply(), now);
    }
}

} // namespace mcm
