#pragma once

#include "config/model/model.hpp"

#include <memory>

struct ssl_ctx_st; // NOLINT(readability-identifier-naming)

namespace mcm {

/// A port's certificate, key and authorities, read and checked.
class TlsContext {
public:
    static Result<std::shared_ptr<const TlsContext>> load(const TlsFiles& files, Role role);

    ssl_ctx_st* get() const { return context_.get(); }

private:
    std::shared_ptr<ssl_ctx_st> context_;
};

/// Reads the port's files into its credentials, if it has a tls:// link. Fails too if it has a setting that needs
/// one, and has none.
Result<> load_credentials(Port& port);

/// The reason for OpenSSL's earliest error. It forgets them all.
std::string take_tls_error();

} // namespace mcm
