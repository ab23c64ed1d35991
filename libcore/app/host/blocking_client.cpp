#include "app/host/blocking_client.hpp"

#include "app/host/port_links.hpp"
#include "io/tls/context.hpp"

namespace mcm {

namespace {

Credentials credentials_of(const Port& port) {
    Credentials credentials;
    require(credentials.load(port));
    return credentials;
}

} // namespace

BlockingClient::BlockingClient(Runtime& runtime, Port port, bool trace)
    : runtime_(runtime), port_(std::move(port)),
      link_(runtime.loop(), system_links(), port_.link.value(), port_, credentials_of(port_), *this, counters_,
            trace ? Tap([this](Traffic traffic, Bytes bytes) {
                trace_traffic(runtime_.loop().wall_time(), "", traffic, bytes);
            })
                  : Tap()) {}

Answer BlockingClient::ask(const Request& request) {
    waiting_ = request;
    answer_.reset();
    link_.wake();
    while (!answer_ && !runtime_.has_ended())
        runtime_.loop().run();
    if (!answer_)
        return {request, {Status::cancelled, "stopped before the reply came"}};
    if (link_.unusable())
        throw StartError(answer_->outcome.error);
    return std::move(*answer_);
}

void BlockingClient::finished(const Completion& completion, Instant /*now*/) {
    Answer& answer = answer_.emplace(Answer{completion.request,
                                            completion.outcome,
                                            {completion.reply.begin(), completion.reply.end()},
                                            completion.elapsed,
                                            completion.noise,
                                            {completion.heard.begin(), completion.heard.end()}});
    if (answer.outcome.ok() && !answer.reply.empty())
        reply_values(answer.request.pdu.bytes(), answer.reply, answer.values);
    runtime_.loop().stop();
}

bool BlockingClient::wait_until(Instant time) {
    Timer timer(runtime_.loop(), [this] { runtime_.loop().stop(); });
    while ((runtime_.loop().now() < time || runtime_.congested()) && !runtime_.has_ended()) {
        timer.set(runtime_.congested() ? runtime_.loop().now() + 100ms : time);
        runtime_.loop().run();
    }
    return !runtime_.has_ended();
}

} // namespace mcm
