#include "io/tls/context.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "io/files/files.hpp"
#include "io/process/log.hpp"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

namespace mcm {

namespace {

using Bio = std::unique_ptr<BIO, decltype(&BIO_free)>;
using Certificate = std::shared_ptr<X509>;

Result<Bio> read_pem(const std::string& path) {
    constexpr std::size_t largest = std::size_t{1} << 20U;
    Result<std::string> bytes = read_file(path, largest);
    if (!bytes)
        return bytes.error();
    if (bytes->size() > largest)
        return fail("{} is larger than the limit of 1 MiB", printable(path));
    const Result<DecodedText> decoded = decode_text(std::move(*bytes));
    if (!decoded || decoded->text.find("-----BEGIN") == std::string::npos)
        return fail("{} is not in PEM; convert it with openssl", printable(path));
    Bio bio(BIO_new(BIO_s_mem()), BIO_free);
    BIO_write(bio.get(), decoded->text.data(), static_cast<int>(decoded->text.size()));
    BIO_set_mem_eof_return(bio.get(), 0);
    return bio;
}

Result<std::vector<Certificate>> read_certificates(const std::string& path) {
    const Result<Bio> bio = read_pem(path);
    if (!bio)
        return bio.error();
    std::vector<Certificate> all;
    while (X509* next = PEM_read_bio_X509(bio->get(), nullptr, nullptr, nullptr))
        all.emplace_back(next, X509_free);
    ERR_clear_error();
    if (all.empty())
        return fail("{} holds no certificate", printable(path));
    return all;
}

std::string der_of(std::span<const Certificate> certificates) {
    std::string all;
    for (const Certificate& certificate : certificates) {
        unsigned char* bytes = nullptr;
        const int size = i2d_X509(certificate.get(), &bytes);
        all += text_of(Bytes(bytes, static_cast<std::size_t>(std::max(size, 0))));
        OPENSSL_free(bytes);
    }
    return all;
}

/// Returns our chain of certificates.
Result<std::vector<Certificate>> use_identity(SSL_CTX* context, const TlsFiles& files) {
    const auto chain = read_certificates(files.cert);
    const Result<Bio> key_text = chain ? read_pem(files.key) : chain.error();
    if (!key_text)
        return key_text.error();
    // Without this, OpenSSL would ask for a pass phrase on the terminal.
    const auto no_phrase = [](char* /*phrase*/, int /*size*/, int /*writing*/, void* /*data*/) { return -1; };
    const std::shared_ptr<EVP_PKEY> key(PEM_read_bio_PrivateKey(key_text->get(), nullptr, no_phrase, nullptr),
                                        EVP_PKEY_free);
    X509* own = chain->front().get();
    if (!key)
        return fail("{} holds no private key, or an encrypted one; openssl pkey writes it without a pass phrase",
                    printable(files.key));
    if (X509_check_private_key(own, key.get()) != 1)
        return fail("the key {} does not match the certificate {}", printable(files.key), printable(files.cert));
    bool usable = SSL_CTX_use_certificate(context, own) == 1 && SSL_CTX_use_PrivateKey(context, key.get()) == 1;
    for (const Certificate& issuer : std::span(*chain).subspan(1))
        usable &= SSL_CTX_add1_chain_cert(context, issuer.get()) == 1;
    if (!usable)
        return fail("cannot use {}: {}", printable(files.cert), take_tls_error());
    if (X509_cmp_current_time(X509_get0_notAfter(own)) < 0)
        say(fmt::format("our certificate {} has expired, and peers will refuse it", printable(files.cert)));
    return *chain;
}

} // namespace

Result<std::shared_ptr<const TlsContext>> TlsContext::load(const TlsFiles& files, Role role) {
    if (files.cert.empty() || files.key.empty() || files.ca.empty())
        return fail("tls:// needs certificates both ways; give --cert, --key and --ca, or in a file tls = {{ cert, "
                    "key, ca }}");
    auto loaded = std::make_shared<TlsContext>();
    loaded->context_.reset(SSL_CTX_new(role == Role::master ? TLS_client_method() : TLS_server_method()),
                           SSL_CTX_free);
    SSL_CTX* context = loaded->get();
    if (context == nullptr)
        return fail("cannot start TLS: {}", take_tls_error());
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    // No session is resumed, so every connection shows its certificate and its role.
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);

    const auto identified = use_identity(context, files);
    ERR_clear_error();
    const auto authorities = identified ? read_certificates(files.ca) : identified.error();
    if (!authorities)
        return authorities.error();
    for (const Certificate& authority : *authorities)
        X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get());
    loaded->certificates_ = der_of(*identified) + '\0' + der_of(*authorities);
    return std::shared_ptr<const TlsContext>(std::move(loaded));
}

Result<> Credentials::load(const Port& port) {
    if (!port.uses_tls())
        return port.slave.writers && !port.is_master()
                   ? fail("only a certificate has a role; --writer needs a tls:// endpoint")
                   : Result<>();
    if (port.master.listen)
        return fail("a device cannot dial in over TLS; leave out --listen");
    const auto loaded = TlsContext::load(port.tls, port.role);
    if (!loaded)
        return loaded.error();
    contexts_[{port.tls, port.role}] = *loaded;
    return {};
}

std::shared_ptr<const TlsContext> Credentials::of(const Port& port) const {
    const auto found = contexts_.find({port.tls, port.role});
    return found != contexts_.end() ? found->second : nullptr;
}

bool Credentials::are_same_for(const Port& port, const Credentials& other) const {
    const auto own = of(port);
    const auto theirs = other.of(port);
    return own && theirs ? own->certificates() == theirs->certificates() : own == theirs;
}

std::string take_tls_error() {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    ERR_clear_error();
    return reason != nullptr ? reason : "an unknown error";
}

} // namespace mcm
