#include "io/tls/tls_stream.hpp"

#include "base/text.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

namespace mcm {

namespace {

constexpr const char* role_extension = "1.3.6.1.4.1.50316.802.1";

bool is_tls_record(std::uint8_t first_byte) {
    return first_byte == SSL3_RT_HANDSHAKE || first_byte == SSL3_RT_ALERT;
}

} // namespace

TlsStream::TlsStream(std::unique_ptr<Stream> inner, const TlsContext& context, std::string peer,
                     const std::optional<std::string>& host)
    : inner_(std::move(inner)), ssl_(SSL_new(context.get()), SSL_free), peer_(std::move(peer)),
      host_(host.value_or("")) {
    SSL* ssl = ssl_.get();
    if (ssl == nullptr)
        throw std::bad_alloc();
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    if (!host) {
        SSL_set_accept_state(ssl);
        return;
    }
    SSL_set_connect_state(ssl);
    if (host_.empty())
        host_ = "localhost";
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host_.c_str()) == 1)
        return;
    SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (SSL_set1_host(ssl, host_.c_str()) != 1)
        throw std::bad_alloc();
    SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host_.data());
}

void TlsStream::start(Handlers handlers) {
    handlers_ = std::move(handlers);
    if (std::exchange(started_, true))
        return;
    inner_->start({
        .on_bytes =
            [this](Bytes bytes) {
                first_byte_ = first_byte_.value_or(bytes.front());
                BIO_write(SSL_get_rbio(ssl_.get()), bytes.data(), static_cast<int>(bytes.size()));
                advance();
            },
        .on_closed =
            [this](const Closure& closure) {
                if (!open_ && closure.kind == Closure::Kind::end_of_input)
                    fail_with(closure.why + " during the TLS handshake" +
                              (first_byte_ || host_.empty() ? "" : "; it may not speak TLS"));
                else if (!closed_)
                    handlers_.on_closed(closure);
            },
        .on_open = [this] { advance(); },
        .on_drained =
            [this] {
                if (handlers_.on_drained)
                    handlers_.on_drained();
            },
        .on_look_up = handlers_.on_look_up,
    });
}

void TlsStream::advance() {
    std::array<std::uint8_t, 4096> plain{};
    while (!closed_) {
        ERR_clear_error();
        const int result = open_ ? SSL_read(ssl_.get(), plain.data(), static_cast<int>(plain.size()))
                                 : SSL_do_handshake(ssl_.get());
        const int error = SSL_get_error(ssl_.get(), result);
        const std::string why = error == SSL_ERROR_SSL || error == SSL_ERROR_SYSCALL ? failure() : "";
        flush();
        if (error == SSL_ERROR_WANT_READ)
            return;
        if (error == SSL_ERROR_ZERO_RETURN && open_)
            return handlers_.on_closed({Closure::Kind::end_of_input, peer_ + " closed the connection"});
        if (error != SSL_ERROR_NONE)
            return fail_with(why.empty() ? peer_ + " broke off the TLS handshake" : why);
        if (std::exchange(open_, true)) {
            handlers_.on_bytes(Bytes(plain).first(static_cast<std::size_t>(result)));
        } else if (const auto on_open = handlers_.on_open) {
            on_open(); // a copy, since it may start this again
        }
    }
}

std::string TlsStream::failure() const {
    const int reason = ERR_GET_REASON(ERR_peek_error());
    const std::string text = take_tls_error();
    const long verdict = SSL_get_verify_result(ssl_.get());
    if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH)
        return fmt::format("the certificate of {} does not bear the name {}; connect by a name that it has", peer_,
                           host_);
    if (verdict == X509_V_ERR_CERT_HAS_EXPIRED || verdict == X509_V_ERR_CERT_NOT_YET_VALID)
        return fmt::format("the certificate of {} {}; renew it, or check the clocks", peer_,
                           verdict == X509_V_ERR_CERT_HAS_EXPIRED ? "has expired" : "is not yet valid");
    if (verdict != X509_V_OK)
        return fmt::format("the certificate of {} is not trusted: {}; check --ca", peer_,
                           X509_verify_cert_error_string(verdict));
    if (!open_ && first_byte_ && (!is_tls_record(*first_byte_) || reason == SSL_R_WRONG_VERSION_NUMBER))
        return fmt::format("{} speaks plain Modbus, or something else that is not TLS; both ends need tls://",
                           peer_);
    if (reason == SSL_R_PEER_DID_NOT_RETURN_A_CERTIFICATE)
        return fmt::format("{} showed no certificate, and every client needs one", peer_);
    if (reason == SSL_R_TLSV1_ALERT_UNKNOWN_CA)
        return fmt::format("{} refused our certificate as not trusted ({})", peer_, text);
    if (reason > SSL_AD_REASON_OFFSET && text.find("certificate") != std::string::npos)
        return fmt::format("{} refused our certificate ({})", peer_, text);
    return fmt::format("TLS with {} failed: {}", peer_, text);
}

void TlsStream::fail_with(const std::string& why) {
    if (!std::exchange(closed_, true))
        handlers_.on_closed({Closure::Kind::failed, why});
}

void TlsStream::flush() {
    std::array<std::uint8_t, 4096> sealed{};
    for (int size = 0;
         (size = BIO_read(SSL_get_wbio(ssl_.get()), sealed.data(), static_cast<int>(sealed.size()))) > 0;)
        inner_->send(Bytes(sealed).first(static_cast<std::size_t>(size)));
}

void TlsStream::send(Bytes bytes) {
    if (!open_ || closed_)
        return;
    SSL_write(ssl_.get(), bytes.data(), static_cast<int>(bytes.size()));
    flush();
}

void TlsStream::close() {
    if (!std::exchange(closed_, true) && open_) {
        SSL_shutdown(ssl_.get());
        flush();
    }
    inner_->close();
}

std::string TlsStream::subject() const {
    const std::unique_ptr<BIO, decltype(&BIO_free)> bio(BIO_new(BIO_s_mem()), BIO_free);
    X509_NAME_print_ex(bio.get(), X509_get_subject_name(SSL_get0_peer_certificate(ssl_.get())), 0,
                       XN_FLAG_RFC2253 & ~static_cast<unsigned long>(ASN1_STRFLGS_ESC_MSB));
    std::string text(BIO_ctrl_pending(bio.get()), '\0');
    BIO_read(bio.get(), text.data(), static_cast<int>(text.size()));
    return text;
}

std::string TlsStream::role() const {
    const X509* certificate = SSL_get0_peer_certificate(ssl_.get());
    const std::shared_ptr<ASN1_OBJECT> id(OBJ_txt2obj(role_extension, 1), ASN1_OBJECT_free);
    const int index = X509_get_ext_by_OBJ(certificate, id.get(), -1);
    if (index < 0 || X509_get_ext_by_OBJ(certificate, id.get(), index) >= 0)
        return {};
    const ASN1_OCTET_STRING* data = X509_EXTENSION_get_data(X509_get_ext(certificate, index));
    const unsigned char* next = ASN1_STRING_get0_data(data);
    const std::shared_ptr<ASN1_UTF8STRING> text(d2i_ASN1_UTF8STRING(nullptr, &next, ASN1_STRING_length(data)),
                                                ASN1_UTF8STRING_free);
    if (!text || next - ASN1_STRING_get0_data(data) != ASN1_STRING_length(data))
        return {};
    return std::string(text_of(
        Bytes(ASN1_STRING_get0_data(text.get()), static_cast<std::size_t>(ASN1_STRING_length(text.get())))));
}

} // namespace mcm
