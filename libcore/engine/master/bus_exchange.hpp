#pragma once

#include "engine/master/request.hpp"
#include "protocol/modbus/framing.hpp"

namespace mcm {

/// What has been heard in answer to one RTU or ASCII request. On a bus the first thing heard need not be the reply,
/// so nothing but the reply ends the wait early; anything else only decides the status if the reply never comes.
class BusExchange {
public:
    /// `sent` is the request as it went on the wire, if an echo of it would be a surprise. On a line that is
    /// known to echo, a copy of a write is no confirmation.
    void begin(const Request& request, Bytes sent, bool line_echoes);

    /// Bytes as they come, before framing.
    void hear(Bytes bytes);

    /// Takes a piece from the framer. True if it is a reply that fits the request, which is then kept.
    bool consider(const Piece& piece, const Request& request);

    /// All that has come so far could be the start of our own request.
    bool may_be_echo() const { return !sent_.empty() && echoed_ < sent_.size(); }

    /// A frame of the right unit and function came damaged: there is no point in waiting for another.
    bool damaged() const { return damaged_; }

    bool has_reply() const { return reply_.size() > 0 && !was_echo(); }
    Bytes reply() const { return reply_.bytes(); }

    /// Why there is no reply, if anything at all was heard.
    std::optional<Outcome> failure() const;

    bool could_show_echo() const { return could_show_echo_; }
    bool was_echo() const { return !sent_.empty() && echoed_ == sent_.size(); }

private:
    ByteBuffer sent_;
    std::size_t echoed_ = 0;
    Pdu reply_;
    /// About our unit's frames, and about everything else.
    std::optional<Outcome> own_fault_;
    std::optional<Outcome> other_fault_;
    bool damaged_ = false;
    bool could_show_echo_ = false;
};

} // namespace mcm
