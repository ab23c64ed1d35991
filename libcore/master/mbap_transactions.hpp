#pragma once

#include "master/transactions.hpp"

namespace mcm {

/// Modbus/TCP. A reply bears its request's transaction id, so several requests may be in flight.
class MbapTransactions final : public Transactions {
public:
    explicit MbapTransactions(Context context) : Transactions(std::move(context)) {}

    void received(Bytes bytes, Instant now) override;
    void send(ByteBuffer& out, Instant now) override;

private:
    std::size_t capacity() const override { return static_cast<std::size_t>(link_.port.in_flight); }
    void take_piece(const Piece& piece, Instant now) override;
    void take_reply(std::size_t index, const Frame& frame, Instant now);
    void expire(Instant now) override;

    std::uint16_t next_id_ = 1;
};

} // namespace mcm
