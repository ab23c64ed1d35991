#pragma once

#include "base/result.hpp"
#include "os/channel.hpp"
#include "os/loop.hpp"

#include <sys/un.h>

namespace mcm {

/// An error if the path is too long for a Unix socket.
Result<sockaddr_un> local_address(const std::string& path);

Result<Fd> connect_local(const std::string& path);

/// A Unix socket that only its owner may use. It replaces one that a killed program left, and is removed with this.
class LocalListener {
public:
    /// Throws StartError.
    LocalListener(Loop& loop, std::string path, std::function<void(Fd)> on_accept);
    ~LocalListener();
    LocalListener(const LocalListener&) = delete;
    LocalListener& operator=(const LocalListener&) = delete;

private:
    std::string path_;
    Fd socket_;
    Watch watch_;
};

} // namespace mcm
