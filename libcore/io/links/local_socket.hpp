#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

Result<Fd> connect_local(Loop& loop, const std::string& path);

/// A Unix socket that only its owner may use. It replaces one that a killed program left, and is removed with this.
class LocalListener {
public:
    /// Throws StartError.
    LocalListener(Loop& loop, std::string path, std::function<void(Fd)> on_accept);
    ~LocalListener();
    LocalListener(const LocalListener&) = delete;
    LocalListener& operator=(const LocalListener&) = delete;

private:
    struct Socket;

    std::string path_;
    std::unique_ptr<Socket> socket_;
};

} // namespace mcm
