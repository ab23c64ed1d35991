#pragma once

#include "engine/master/transactions.hpp"

namespace mcm {

/// Modbus/TCP. A reply bears its request's transaction id, so several requests may be in flight, once the device
/// has shown that it echoes ids.
///
/// Some devices put the id of the latest request on every reply. So until a device has shown that it answers out of
/// order, a reply that overtakes a request which it would fit too is held until that request has had its own.
class MbapTransactions final : public Transactions {
public:
    explicit MbapTransactions(Context context);

    void opened(Instant now) override;
    void received(Bytes bytes, Instant now) override;
    void send(ByteBuffer& out, Instant now) override;

private:
    class ReplyFramer;

    bool overlaps() const { return echoes_ids_ && !mixes_ids_; }
    std::size_t capacity() const override {
        return overlaps() ? static_cast<std::size_t>(link_.port.master.in_flight) : 1;
    }
    void take_piece(const Piece& piece, Instant now) override;
    void take_reply(std::size_t index, const Frame& frame, Instant now);
    void expire(Instant now) override;
    Instant earliest_send(const Pending& pending) const override;

    /// The request on the wire that a reply with this id would answer, or the number of those pending.
    std::size_t find_pending(std::uint16_t id) const;
    std::uint16_t take_id(std::uint16_t step);
    bool fits_earlier_request(const Pending& pending, Bytes reply) const;
    bool has_timed_out(std::uint16_t id) const { return std::ranges::count(timed_out_, id) > 0; }
    Outcome timeout_of(const Pending& pending) const;

    std::uint16_t last_id_ = 0;
    bool echoes_ids_ = false;
    /// The replies that are held, by id.
    std::map<std::uint16_t, ByteBuffer> held_;
    /// What came after such a reply: the reply to an earlier request, or the same id again.
    bool reorders_ = false;
    bool mixes_ids_ = false;
    /// The ids of the latest requests that timed out, whose replies may yet come.
    std::vector<std::uint16_t> timed_out_;
    /// How many of the bytes heard were such replies.
    std::size_t late_bytes_ = 0;
};

} // namespace mcm
