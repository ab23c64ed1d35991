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

    /// Its certificates, in DER. The key goes with the first.
    const std::string& certificates() const { return certificates_; }

private:
    std::shared_ptr<ssl_ctx_st> context_;
    std::string certificates_;
};

/// The certificates of a file's ports, as they were when it was read.
class Credentials {
public:
    /// Reads the port's files, if it has a tls:// link. Fails too if it has a setting that needs one, and has none.
    Result<> load(const Port& port);
    /// Null if the port's files have not been read.
    std::shared_ptr<const TlsContext> of(const Port& port) const;

    /// Whether the port's files held the same when both were read, or it has none.
    bool are_same_for(const Port& port, const Credentials& other) const;

private:
    std::map<std::pair<TlsFiles, Role>, std::shared_ptr<const TlsContext>> contexts_;
};

/// The reason for OpenSSL's earliest error. It forgets them all.
std::string take_tls_error();

} // namespace mcm
