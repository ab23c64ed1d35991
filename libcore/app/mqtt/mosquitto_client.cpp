#include "app/mqtt/mqtt_client.hpp"

#include "base/text.hpp"
#include "io/files/fd.hpp"
#include "io/loop/system_loop.hpp"
#include "io/loop/watch.hpp"

#include <mosquitto.h>
#include <mqtt_protocol.h>

namespace mcm {
namespace {

constexpr int keep_alive_seconds = 30;
constexpr Duration greeting_patience = 10s;

const char* or_null(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

/// One connection. The library's callbacks only note here what has happened.
struct BrokerSession {
    std::unique_ptr<mosquitto, decltype(&mosquitto_destroy)> client{nullptr, mosquitto_destroy};
    std::optional<Watch> watch;
    Instant greeting_deadline = never;
    std::optional<int> greeting;
    /// Its client has gone.
    bool abandoned = false;
    std::vector<Message> received;
    std::string logged_error;
    std::optional<int> farewell;
    bool farewell_taken = false;

    static BrokerSession& of(void* self) { return *static_cast<BrokerSession*>(self); }

    std::string explain(int code) const {
        if (!logged_error.empty())
            return printable(logged_error);
        return code == MOSQ_ERR_ERRNO ? error_text()
               : code == MOSQ_ERR_EAI ? "the host's name is not known"
                                      : mosquitto_strerror(code);
    }
};

class MosquittoClient final : public MqttClient {
public:
    MosquittoClient(Loop& loop, Broker broker) : loop_(loop), broker_(std::move(broker)) {
        mosquitto_lib_init();
        make_session({broker_.prefix, ""}); // to refuse bad settings now
    }

    ~MosquittoClient() override { drop_session(); }
    MosquittoClient(const MosquittoClient&) = delete;
    MosquittoClient& operator=(const MosquittoClient&) = delete;

    void connect(const Message& will, std::function<void()> on_news) override;
    News poll() override;

    void subscribe(const std::string& pattern) override {
        // Without that option, a broker clears the retain flag of a message that it passes on at once.
        mosquitto_subscribe_v5(session_->client.get(), nullptr, pattern.c_str(), 1,
                               old_protocol_ ? 0 : MQTT_SUB_OPT_RETAIN_AS_PUBLISHED, nullptr);
    }

    void publish(const Message& message, Delivery delivery) override {
        mosquitto_publish(session_->client.get(),
                          delivery == Delivery::farewell ? &session_->farewell.emplace() : nullptr,
                          message.topic.c_str(), static_cast<int>(message.payload.size()), message.payload.data(),
                          delivery == Delivery::at_most_once ? 0 : 1, message.retained);
    }

    bool is_writing() const override { return mosquitto_want_write(session_->client.get()); }

    void disconnect() override {
        session_->watch.reset();
        mosquitto_disconnect(session_->client.get());
    }

private:
    std::shared_ptr<BrokerSession> make_session(const Message& will) const;
    News lose(const std::string& why);

    void drop_session() {
        if (const auto session = std::exchange(session_, nullptr)) {
            session->watch.reset();
            session->abandoned = true;
        }
    }

    Loop& loop_;
    Broker broker_;
    /// Null between attempts. Another thread has it while it looks up the host and connects.
    std::shared_ptr<BrokerSession> session_;
    /// Why the latest attempt got no connection.
    std::optional<std::string> refusal_;
    /// The broker is too old for MQTT 5.
    bool old_protocol_ = false;
};

std::shared_ptr<BrokerSession> MosquittoClient::make_session(const Message& will) const {
    auto session = std::make_shared<BrokerSession>();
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
    check(mosquitto_will_set(client, will.topic.c_str(), static_cast<int>(will.payload.size()), will.payload.data(),
                             1, will.retained),
          "this prefix");
    check(mosquitto_username_pw_set(client, or_null(broker_.user),
                                    broker_.password ? broker_.password->c_str() : nullptr),
          "the user and password");
    if (broker_.tls)
        check(mosquitto_tls_set(client, or_null(broker_.ca), broker_.ca.empty() ? "/etc/ssl/certs" : nullptr,
                                or_null(broker_.cert), or_null(broker_.key), nullptr),
              "the certificates; each must be readable, and --mqtt-cert needs --mqtt-key");
    mosquitto_connect_callback_set(
        client, [](mosquitto* /*client*/, void* self, int code) { BrokerSession::of(self).greeting = code; });
    mosquitto_publish_callback_set(client, [](mosquitto* /*client*/, void* self, int id) {
        BrokerSession::of(self).farewell_taken |= id == BrokerSession::of(self).farewell;
    });
    mosquitto_message_callback_set(client, [](mosquitto* /*client*/, void* self, const mosquitto_message* message) {
        BrokerSession::of(self).received.push_back({message->topic,
                                                    message->payloadlen > 0
                                                        ? std::string(static_cast<const char*>(message->payload),
                                                                      static_cast<std::size_t>(message->payloadlen))
                                                        : "",
                                                    message->retain});
    });
    if (broker_.tls)
        mosquitto_log_callback_set(client, [](mosquitto* /*client*/, void* self, int level, const char* text) {
            if (level == MOSQ_LOG_ERR && BrokerSession::of(self).logged_error.empty())
                BrokerSession::of(self).logged_error = text;
        });
    return session;
}

void MosquittoClient::connect(const Message& will, std::function<void()> on_news) {
    try {
        session_ = make_session(will);
    } catch (const StartError& error) {
        refusal_ = error.what();
        return on_news();
    }
    // The library's look-up and connection block.
    SystemLoop::of(loop_).in_background(
        [this, on_news, session = session_, broker = broker_]() -> std::function<void()> {
            const int code =
                mosquitto_connect(session->client.get(), broker.host.c_str(), broker.port, keep_alive_seconds);
            return [this, on_news, session, why = code == MOSQ_ERR_SUCCESS ? "" : session->explain(code)] {
                if (session->abandoned)
                    return;
                session->greeting_deadline = loop_.now() + greeting_patience;
                if (why.empty())
                    session->watch.emplace(loop_, mosquitto_socket(session->client.get()), on_news);
                else
                    refusal_ = why;
                on_news();
            };
        });
}

MqttClient::News MosquittoClient::poll() {
    if (const auto why = std::exchange(refusal_, std::nullopt))
        return lose(*why);
    BrokerSession& session = *session_;
    if (!session.watch)
        return {};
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
    if (code != MOSQ_ERR_SUCCESS)
        return lose(session.explain(code));
    if (!session.greeting && loop_.now() >= session.greeting_deadline)
        return lose("it does not answer");
    return {.is_online = session.greeting.has_value(),
            .is_finished = session.farewell_taken,
            .received = std::exchange(session.received, {})};
}

MqttClient::News MosquittoClient::lose(const std::string& why) {
    std::string advice;
    if (session_ && session_->watch && !session_->greeting)
        advice = broker_.tls ? "; if that port has no TLS, use mqtt://" : "; if that port has TLS, use mqtts://";
    drop_session();
    return {.failure = why + advice};
}

} // namespace

std::unique_ptr<MqttClient> make_mosquitto_client(Loop& loop, Broker broker) {
    return std::make_unique<MosquittoClient>(loop, std::move(broker));
}

} // namespace mcm
