#pragma once

#include "master/transactions.hpp"

namespace mcm {

/// Modbus/TCP. A reply bears its request's transaction id, so several requests may be in flight, once the device
/// has shown that it echoes ids.
class MbapTransactions final : public Transactions {
public:
    explicit MbapTransactions(Context context);

    void opened(Instant now) override;
    void received(Bytes bytes, Instant now) override;
    void send(ByteBuffer& out, Instant now) override;

private:
    class ReplyFramer;

    std::size_t capacity() const override {
        return echoes_ids_ ? static_cast<std::size_t>(link_.port.in_flight) : 1;
    }
    void take_piece(const Piece& piece, Instant now) override;
    void take_reply(std::size_t index, const Frame& frame, Instant now);
    void expire(Instant now) override;
    Instant earliest_send(const Pending& pending) const override;

    /// The request on the wire that a reply with this id would answer, or the number of those pending.
    std::size_t find_pending(std::uint16_t id) const;
    bool has_timed_out(std::uint16_t id) const { return std::ranges::count(timed_out_, id) > 0; }
    Outcome timeout_of(const Pending& pending) const;

    std::uint16_t next_id_ = 1;
    bool echoes_ids_ = false;
    /// The ids of the latest requests that timed out, whose replies may yet come.
    std::vector<std::uint16_t> timed_out_;
    /// How many of the bytes heard were such replies.
    std::size_t late_bytes_ = 0;
};

} // namespace mcm
