#pragma once

#include "engine/master/request.hpp"

#include <functional>

namespace mcm {

/// A Completion that owns its data.
struct Answer {
    Request request;
    Outcome outcome;
    ByteBuffer reply{};
    std::optional<Duration> elapsed{};
    std::size_t noise = 0;
    ByteBuffer heard{};
    /// What a read has read.
    WordBuffer values{};

    Completion completion() const { return {request, outcome, reply, elapsed, noise, heard}; }
    /// The user has stopped the program, or there is no link. Asking more is of no use.
    bool is_final() const {
        return outcome.status == Status::cancelled || outcome.status == Status::cannot_connect;
    }
};

/// Makes one request and waits for it to end, for a job whose next request depends on the last reply.
using Ask = std::function<Answer(const Request&)>;

inline Request read_request(Unit unit, Table table, std::size_t address, std::size_t count) {
    return {0, unit,
            encode_request({unit, read_function(table), static_cast<std::uint16_t>(address),
                            static_cast<std::uint16_t>(count)})};
}

} // namespace mcm
