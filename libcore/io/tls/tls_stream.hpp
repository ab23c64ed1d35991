#pragma once

#include "io/links/stream.hpp"
#include "io/tls/context.hpp"

struct ssl_st; // NOLINT(readability-identifier-naming)

namespace mcm {

/// TLS over another stream. It is open once the handshake is over, and may then be started again by a new owner.
class TlsStream final : public Stream {
public:
    /// A client gives the host whose name the server's certificate must bear. `peer` is for messages.
    TlsStream(std::unique_ptr<Stream> inner, const TlsContext& context, std::string peer,
              const std::optional<std::string>& host);

    void start(Handlers handlers) override;
    void send(Bytes bytes) override;
    void close() override;
    std::size_t backlog() const override { return inner_->backlog(); }
    void pause(bool paused) override { inner_->pause(paused); }

    /// Of the peer's certificate. The role is empty if it has none, or several.
    std::string subject() const;
    std::string role() const;

private:
    void advance();
    void flush();
    void fail_with(const std::string& why);
    std::string failure() const;

    std::unique_ptr<Stream> inner_;
    std::shared_ptr<ssl_st> ssl_;
    std::string peer_;
    std::string host_;
    Handlers handlers_;
    std::optional<std::uint8_t> first_byte_;
    bool started_ = false;
    bool open_ = false;
    bool closed_ = false;
};

} // namespace mcm
