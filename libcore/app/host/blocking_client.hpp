#pragma once

#include "app/host/master_link.hpp"
#include "app/runtime/runtime.hpp"
#include "engine/master/answer.hpp"

namespace mcm {

/// A link on which requests are made one at a time. The loop runs while each is waited for.
class BlockingClient final : private RequestSource {
public:
    BlockingClient(Runtime& runtime, Port port, bool trace);

    /// Ends as cancelled once the runtime has. Throws StartError if the serial port cannot be used.
    Answer ask(const Request& request);
    Ask as_function() {
        return [this](const Request& request) { return ask(request); };
    }

    /// False if the runtime has ended.
    bool wait_until(Instant time);
    void set_timeout(Duration timeout) { port_.master.timeout = timeout; }

private:
    std::optional<Request> next_request(Instant /*now*/) override { return std::exchange(waiting_, std::nullopt); }
    void finished(const Completion& completion, Instant now) override;
    Instant wake() const override { return waiting_ ? Instant{} : never; }

    Runtime& runtime_;
    Port port_;
    PortCounters counters_;
    std::optional<Request> waiting_;
    std::optional<Answer> answer_;
    MasterLink link_;
};

} // namespace mcm
