#pragma once

#include "engine/master/line_history.hpp"
#include "protocol/modbus/endpoint.hpp"
#include <memory>

namespace mcm {

/// Stands between a link and its source, for writes whose confirmation is a copy of the request. One that came
/// sooner than the wire allows may be our own echo, or a USB device that ignores its baud rate. A read tells which,
/// once for each line, and the source hears of the write only then.
class EchoCheck final : public RequestSource {
public:
    EchoCheck(RequestSource& source, const Endpoint& endpoint, LineHistory& history)
        : source_(source), endpoint_(endpoint), history_(history) {}

    /// It is for a real port alone, and only while the file does not say that it echoes.
    void enable(bool enabled) { is_enabled_ = enabled; }

    bool is_checking() const { return doubt_ != nullptr; }

    std::optional<Request> next_request(Instant now) override;
    bool is_wanted(const Request& request) const override { return doubt_ || source_.is_wanted(request); }
    void sent(const Request& request) override;
    void finished(const Completion& completion, Instant now) override;
    Instant wake() const override { return doubt_ ? doubt_->read_at : source_.wake(); }

private:
    struct Doubt {
        Request write;
        std::optional<Duration> elapsed;
        /// Never, once the read is under way.
        Instant read_at;
    };

    bool came_too_soon(const Completion& completion) const;

    RequestSource& source_;
    const Endpoint& endpoint_;
    LineHistory& history_;
    std::unique_ptr<Doubt> doubt_;
    bool is_enabled_ = false;
};

} // namespace mcm
