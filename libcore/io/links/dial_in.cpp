#include "io/links/dial_in.hpp"

#include "base/text.hpp"
#include "io/process/log.hpp"

#include <list>
#include <map>

namespace mcm {

namespace {

/// A greeting is whole once this long has passed without a byte, since "modem1" may be the start of "modem12".
constexpr Duration greeting_pause = 100ms;
constexpr Duration greeting_timeout = 10s;
constexpr std::size_t longest_greeting = 256;
constexpr std::size_t most_ungreeted = 64;

/// A connection that has been read from already, and is started a second time by its new owner.
class GreetedStream final : public Stream {
public:
    explicit GreetedStream(std::unique_ptr<Stream> inner) : inner_(std::move(inner)) {}

    void start(Handlers handlers) override {
        handlers_ = std::move(handlers);
        if (!std::exchange(started_, true))
            inner_->start({[this](Bytes bytes) { handlers_.on_bytes(bytes); },
                           [this](const Closure& closure) { handlers_.on_closed(closure); }});
    }
    void send(Bytes bytes) override { inner_->send(bytes); }
    void close() override { inner_->close(); }

private:
    std::unique_ptr<Stream> inner_;
    Handlers handlers_;
    bool started_ = false;
};

/// What follows a greeting, such as a line end or a heartbeat, must not look like more of it.
bool is_greeted_by(Bytes heard, Bytes greeting) {
    return text_of(heard).starts_with(text_of(greeting)) &&
           (heard.size() == greeting.size() || std::isalnum(greeting.back()) == 0 || heard[greeting.size()] <= ' ');
}

} // namespace

class DialIn::Address {
public:
    Address(Loop& loop, const Endpoint& endpoint)
        : loop_(loop), timer_(loop, [this] { assign_due(); }),
          listener_(require(listen_on(
              loop, endpoint,
              [this](std::unique_ptr<Stream> stream, const IpAddress& ip, std::uint16_t /*port*/) {
                  accept(std::move(stream), ip);
              },
              [] {}))) {}

    std::list<const Options*> waiting;

private:
    struct Caller {
        std::unique_ptr<Stream> stream;
        IpAddress ip;
        Instant due;
        ByteBuffer heard{};
        bool was_partial = false;
        bool has_left = false;
    };

    void accept(std::unique_ptr<Stream> stream, const IpAddress& ip) {
        if (std::ranges::none_of(waiting, [&ip](const Options* each) { return is_allowed(each->allow, ip); }))
            return say(fmt::format("refused {}, which is not among the allowed networks", format_ip(ip)),
                       "not allowed");
        if (waiting.size() == 1 && waiting.front()->greeting.empty())
            return waiting.front()->on_connected(std::move(stream));
        if (callers_.size() == most_ungreeted) {
            discard(loop_, callers_.front().stream);
            callers_.pop_front();
        }
        Caller& caller = callers_.emplace_back(
            Caller{std::make_unique<GreetedStream>(std::move(stream)), ip, loop_.now() + greeting_timeout});
        caller.stream->start({[this, &caller](Bytes bytes) {
                                  append(caller.heard, bytes);
                                  caller.due =
                                      loop_.now() + (caller.heard.size() < longest_greeting ? greeting_pause : 0ms);
                                  timer_.soon();
                              },
                              [this, &caller](const Closure& /*closure*/) {
                                  caller.has_left = true;
                                  timer_.soon();
                              }});
        timer_.soon();
    }

    void assign_due() {
        Instant next = never;
        for (auto caller = callers_.begin(); caller != callers_.end();) {
            if (!caller->has_left && (loop_.now() < caller->due || !assign(*caller))) {
                next = std::min(next, (caller++)->due);
                continue;
            }
            discard(loop_, caller->stream);
            caller = callers_.erase(caller);
        }
        timer_.set(next);
    }

    /// False if more of the greeting is awaited.
    bool assign(Caller& caller) {
        const Options* best = nullptr;
        bool is_partial = false;
        for (const Options* each : waiting) {
            is_partial |= each->greeting.size() > caller.heard.size() &&
                          text_of(each->greeting).starts_with(text_of(caller.heard));
            if (is_allowed(each->allow, caller.ip) &&
                (each->greeting.empty() || is_greeted_by(caller.heard, each->greeting)) &&
                (best == nullptr || each->greeting.size() > best->greeting.size()))
                best = each;
        }
        if (is_partial && !caller.heard.empty() && (best == nullptr || best->greeting.empty()) &&
            !std::exchange(caller.was_partial, true)) {
            caller.due = loop_.now() + greeting_timeout;
            return false;
        }
        if (best != nullptr)
            best->on_connected(std::move(caller.stream));
        else
            say(fmt::format("refused {}, whose greeting {} is no port's", format_ip(caller.ip),
                            quote(text_of(caller.heard))),
                "no port's greeting");
        return true;
    }

    Loop& loop_;
    std::list<Caller> callers_;
    Timer timer_;
    std::unique_ptr<Listener> listener_;
};

DialIn::DialIn(Loop& loop, const Endpoint& endpoint, Options options) : options_(std::move(options)) {
    static std::map<std::tuple<Medium, std::string, std::uint16_t>, std::weak_ptr<Address>> addresses;
    std::weak_ptr<Address>& shared = addresses[{endpoint.medium, endpoint.host, endpoint.port}];
    address_ = shared.lock();
    if (!address_)
        shared = address_ = std::make_shared<Address>(loop, endpoint);
    address_->waiting.push_back(&options_);
}

DialIn::~DialIn() {
    address_->waiting.remove(&options_);
}

} // namespace mcm
