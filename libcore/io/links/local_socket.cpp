#include "io/links/local_socket.hpp"

#include "io/loop/acceptor.hpp"
#include "io/loop/system_loop.hpp"

#include <asio/local/stream_protocol.hpp>

#include <sys/stat.h>

namespace mcm {
namespace {

using Local = asio::local::stream_protocol;

Result<Local::endpoint> local_address(const std::string& path) {
    constexpr std::size_t longest = sizeof(sockaddr_un::sun_path) - 1;
    if (path.empty() || path.size() > longest)
        return fail("the path of a socket has 1 to {} bytes, and {} has {}; choose another", longest, path,
                    path.size());
    return Local::endpoint(path);
}

/// Throws StartError.
Local::acceptor bind_local(Loop& loop, const std::string& path) {
    const Local::endpoint address = require(local_address(path));
    struct stat status{};
    if (::lstat(path.c_str(), &status) == 0) {
        if (!S_ISSOCK(status.st_mode))
            throw StartError(fmt::format("{} exists and is no socket; choose another path", path));
        if (connect_local(loop, path))
            throw StartError(fmt::format("{} is in use by a running program; choose another path", path));
        ::unlink(path.c_str());
    }
    Local::acceptor socket(SystemLoop::of(loop).context());
    asio::error_code error;
    const mode_t mask = ::umask(0177);
    const bool bound = !socket.open(Local(), error) && !socket.bind(address, error);
    ::umask(mask);
    if (!bound || socket.listen(8, error))
        throw StartError(fmt::format("cannot create {}: {}", path, error.message()));
    return socket;
}

} // namespace

Result<Fd> connect_local(Loop& loop, const std::string& path) {
    const auto address = local_address(path);
    if (!address)
        return address.error();
    Local::socket socket(SystemLoop::of(loop).context());
    if (asio::error_code error; socket.connect(*address, error))
        return fail("cannot attach to {0}: {1}; start a program with --console {0}, as the same user", path,
                    error.message());
    return Fd(socket.release());
}

struct LocalListener::Socket : Acceptor<Local> {
    using Acceptor::Acceptor;
};

LocalListener::LocalListener(Loop& loop, std::string path, std::function<void(Fd)> on_accept)
    : path_(std::move(path)), socket_(std::make_unique<Socket>(
                                  loop, bind_local(loop, path_),
                                  [on_accept = std::move(on_accept)](Fd client, const Local::endpoint& /*peer*/) {
                                      on_accept(std::move(client));
                                  },
                                  [] {})) {}

LocalListener::~LocalListener() {
    ::unlink(path_.c_str());
}

} // namespace mcm
