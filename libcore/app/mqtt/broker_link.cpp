#include "app/mqtt/broker_link.hpp"

#include "base/text.hpp"
#include "io/loop/system_loop.hpp"
#include "io/loop/watch.hpp"
#include "io/process/log.hpp"
#include "protocol/modbus/endpoint.hpp"

#include <mosquitto.h>
#include <mqtt_protocol.h>

namespace mcm {

namespace {

constexpr int keep_alive_seconds = 30;
constexpr Duration greeting_patience = 10s;
constexpr Duration farewell_patience = 3s;
constexpr Duration first_scan_patience = 1s;

const char* or_null(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

} // namespace

/// One connection. The library's callbacks only note here what has happened.
struct BrokerLink::Session {
    std::unique_ptr<mosquitto, decltype(&mosquitto_destroy)> client{nullptr, mosquitto_destroy};
    std::optional<Watch> watch;
    Instant deadline = never;
    /// Until then, the first scan may replace what an earlier run left.
    Instant clears_at{};
    std::optional<int> greeting;
    bool online = false;
    bool announced = false;
    /// Its link has gone.
    bool abandoned = false;
    std::vector<Message> received;
    std::string logged_error;
    std::optional<int> farewell;
    bool farewell_taken = false;

    static Session& of(void* self) { return *static_cast<Session*>(self); }

    std::string explain(int code) const {
        if (!logged_error.empty())
            return printable(logged_error);
        return code == MOSQ_ERR_ERRNO ? error_text()
               : code == MOSQ_ERR_EAI ? "the host's name is not known"
                                      : mosquitto_strerror(code);
    }

    int publish(const Message& message, int quality = 0, int* id = nullptr) const {
        return mosquitto_publish(client.get(), id, message.topic.c_str(), static_cast<int>(message.payload.size()),
                                 message.payload.data(), quality, message.retained);
    }
};

Result<Broker> parse_broker(std::string_view url) {
    Broker broker;
    broker.tls = url.starts_with("mqtts://");
    const std::size_t start = url.find("://") + 3;
    const std::size_t slash = url.find('/', start);
    std::string_view place = broker.tls || url.starts_with("mqtt://") ? url.substr(start, slash - start) : "";
    if (const std::size_t at = place.rfind('@'); at != std::string_view::npos) {
        broker.user = place.substr(0, at);
        place.remove_prefix(at + 1);
    }
    if (broker.user.find(':') != std::string::npos)
        return fail("every user could see a password here; give --mqtt-password-file, or MCM_MQTT_PASSWORD in the "
                    "environment");
    const bool has_port = place.find(':') != std::string_view::npos && !place.ends_with(']');
    const Result<Endpoint> endpoint = parse_endpoint(fmt::format("tcp://{}{}", place,
                                                                 has_port     ? ""
                                                                 : broker.tls ? ":8883"
                                                                              : ":1883"));
    broker.prefix = slash == std::string_view::npos ? "" : url.substr(slash + 1, url.find_last_not_of('/') - slash);
    if (place.empty() || !endpoint || broker.prefix.empty() ||
        broker.prefix.find_first_of("+#$") != std::string::npos || printable(broker.prefix) != broker.prefix)
        return fail("{} is not a broker and a prefix; write it like mqtt://HOST:1883/site, with no + # or $",
                    quote(url));
    broker.host = endpoint->host.empty() ? "127.0.0.1" : endpoint->host;
    broker.port = endpoint->port;
    return broker;
}

BrokerLink::BrokerLink(Loop& loop, Broker broker, Topics& topics)
    : loop_(loop), broker_(std::move(broker)), topics_(topics), timer_(loop, [this] { step(); }) {
    mosquitto_lib_init();
    make_session(); // to refuse bad settings now
    wake();
}

BrokerLink::~BrokerLink() {
    if (!session_)
        return;
    session_->watch.reset();
    session_->abandoned = true;
}

std::shared_ptr<BrokerLink::Session> BrokerLink::make_session() const {
    auto session = std::make_shared<Session>();
    // With the same id, a new connection ends the old one first, whose will would otherwise come after "online".
    session->client.reset(mosquitto_new(("mcm/" + broker_.prefix).c_str(), true, session.get()));
    mosquitto* client = session->client.get();
    const auto check = [](int code, std::string_view what) {
        if (code != MOSQ_ERR_SUCCESS)
            throw StartError(fmt::format("--mqtt: cannot use {}: {}", what, mosquitto_strerror(code)));
    };
    check(mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                               old_protocol_ ? MQTT_PROTOCOL_V311 : MQTT_PROTOCOL_V5),
          "this prefix");
    check(mosquitto_will_set(client, topics_.availability_topic().c_str(), 7, "offline", 1, true), "this prefix");
    check(mosquitto_username_pw_set(client, or_null(broker_.user),
                                    broker_.password ? broker_.password->c_str() : nullptr),
          "the user and password");
    if (broker_.tls)
        check(mosquitto_tls_set(client, or_null(broker_.ca), broker_.ca.empty() ? "/etc/ssl/certs" : nullptr,
                                or_null(broker_.cert), or_null(broker_.key), nullptr),
              "the certificates; each must be readable, and --mqtt-cert needs --mqtt-key");
    mosquitto_connect_callback_set(
        client, [](mosquitto* /*client*/, void* self, int code) { Session::of(self).greeting = code; });
    mosquitto_publish_callback_set(client, [](mosquitto* /*client*/, void* self, int id) {
        Session::of(self).farewell_taken |= id == Session::of(self).farewell;
    });
    mosquitto_message_callback_set(client, [](mosquitto* /*client*/, void* self, const mosquitto_message* message) {
        Session::of(self).received.push_back({message->topic,
                                              message->payloadlen > 0
                                                  ? std::string(static_cast<const char*>(message->payload),
                                                                static_cast<std::size_t>(message->payloadlen))
                                                  : "",
                                              message->retain});
    });
    if (broker_.tls)
        mosquitto_log_callback_set(client, [](mosquitto* /*client*/, void* self, int level, const char* text) {
            if (level == MOSQ_LOG_ERR && Session::of(self).logged_error.empty())
                Session::of(self).logged_error = text;
        });
    return session;
}

void BrokerLink::connect() {
    try {
        session_ = make_session();
    } catch (const StartError& error) {
        return lose(error.what());
    }
    // The library's look-up and connection block.
    SystemLoop::of(loop_).in_background([this, session = session_, broker = broker_]() -> std::function<void()> {
        const int code =
            mosquitto_connect(session->client.get(), broker.host.c_str(), broker.port, keep_alive_seconds);
        return [this, session, why = code == MOSQ_ERR_SUCCESS ? "" : session->explain(code)] {
            if (session->abandoned)
                return;
            if (!why.empty())
                return lose(why);
            session->deadline = loop_.now() + greeting_patience;
            session->watch.emplace(loop_, mosquitto_socket(session->client.get()), [this] { step(); });
            step();
        };
    });
}

void BrokerLink::step() {
    if (!session_)
        return loop_.now() >= next_attempt_ ? connect() : timer_.set(next_attempt_);
    Session& session = *session_;
    if (!session.watch)
        return;
    mosquitto* client = session.client.get();
    int code = mosquitto_loop_read(client, 1);
    if (code == MOSQ_ERR_SUCCESS)
        code = mosquitto_loop_write(client, 1);
    if (code == MOSQ_ERR_SUCCESS)
        code = mosquitto_loop_misc(client);
    if (const int refusal = session.greeting.value_or(0); refusal != 0) {
        old_protocol_ |=
            refusal == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION || refusal == CONNACK_REFUSED_PROTOCOL_VERSION;
        return lose(refusal >= MQTT_RC_UNSPECIFIED ? mosquitto_reason_string(refusal)
                                                   : mosquitto_connack_string(refusal));
    }
    if (code != MOSQ_ERR_SUCCESS || loop_.now() >= session.deadline)
        return lose(code != MOSQ_ERR_SUCCESS ? session.explain(code) : "it does not answer");
    if (session.greeting && !session.online)
        greet();
    for (const Message& message : std::exchange(session.received, {}))
        if (!finishing_)
            topics_.receive(message);
    if (session.online)
        send();
    timer_.set(loop_.now() + (mosquitto_want_write(client) || !session.online ? Duration(20ms) : 1s));
}

void BrokerLink::greet() {
    session_->online = true;
    session_->deadline = never;
    session_->clears_at = loop_.now() + first_scan_patience;
    backoff_.reset();
    if (!std::exchange(last_failure_, {}).empty())
        say(fmt::format("the broker at {} is back", format_peer(broker_.host, broker_.port)));
    // Without that option, a broker clears the retain flag of a message that it passes on at once.
    for (const std::string& pattern : topics_.subscriptions())
        mosquitto_subscribe_v5(session_->client.get(), nullptr, pattern.c_str(), 1,
                               old_protocol_ ? 0 : MQTT_SUB_OPT_RETAIN_AS_PUBLISHED, nullptr);
    topics_.resend_all();
}

void BrokerLink::send() {
    Session& session = *session_;
    // The library would queue without limit, so it is given a message only when it has written the last.
    while (!mosquitto_want_write(session.client.get())) {
        if (const auto message = topics_.take()) {
            session.publish(*message);
            continue;
        }
        if (!session.announced && topics_.has_unread()) {
            if (!finishing_ && loop_.now() < session.clears_at)
                break;
            topics_.clear_unread();
            continue;
        }
        // Only now, so that what an earlier run left is never shown as good.
        if (!std::exchange(session.announced, true))
            session.publish({topics_.availability_topic(), "online"}, 1);
        if (finishing_ && !session.farewell)
            session.publish({topics_.availability_topic(), "offline"}, 1, &session.farewell.emplace());
        break;
    }
    if (!session.farewell_taken)
        return;
    session.watch.reset();
    mosquitto_disconnect(session.client.get());
    finished_ = true;
    loop_.stop();
}

void BrokerLink::lose(const std::string& why) {
    std::string_view advice;
    if (session_ && session_->watch && !session_->greeting)
        advice = broker_.tls ? "; if that port has no TLS, use mqtt://" : "; if that port has TLS, use mqtts://";
    if (session_)
        session_->watch.reset();
    session_.reset();
    if (std::exchange(last_failure_, why) != why)
        say(fmt::format("the broker at {} is away: {}{}", format_peer(broker_.host, broker_.port), why, advice));
    next_attempt_ = loop_.now() + backoff_.next();
    timer_.set(next_attempt_);
}

bool BrokerLink::finish() {
    finishing_ = true;
    Timer patience(loop_, [this] { loop_.stop(); });
    // One that is known to be away gets another attempt, and no more.
    patience.set(loop_.now() + (last_failure_.empty() ? farewell_patience : 300ms));
    next_attempt_ = {};
    wake();
    loop_.run();
    return finished_;
}

} // namespace mcm
