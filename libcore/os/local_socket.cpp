#include "os/local_socket.hpp"

#include <sys/socket.h>
#include <sys/stat.h>

namespace mcm {
namespace {

Result<Fd> bind_local(const std::string& path) {
    const auto address = local_address(path);
    if (!address)
        return address.error();
    struct stat status{};
    if (::lstat(path.c_str(), &status) == 0) {
        if (!S_ISSOCK(status.st_mode))
            return fail("{} exists and is no socket; choose another path", path);
        if (connect_local(path))
            return fail("{} is in use by a running program; choose another path", path);
        ::unlink(path.c_str());
    }
    Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const mode_t mask = ::umask(0177);
    const bool bound =
        socket && ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&*address), sizeof *address) == 0;
    ::umask(mask);
    if (!bound || ::listen(socket.get(), 8) != 0)
        return fail("cannot create {}: {}", path, error_text());
    return socket;
}

} // namespace

Result<sockaddr_un> local_address(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    if (path.empty() || path.size() >= sizeof address.sun_path)
        return fail("the path of a socket has 1 to {} bytes, and {} has {}; choose another",
                    sizeof address.sun_path - 1, path, path.size());
    path.copy(address.sun_path, path.size());
    return address;
}

Result<Fd> connect_local(const std::string& path) {
    const auto address = local_address(path);
    if (!address)
        return address.error();
    Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (socket && ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&*address), sizeof *address) == 0)
        return socket;
    return fail("cannot attach to {0}: {1}; start a program with --console {0}, as the same user", path,
                error_text());
}

LocalListener::LocalListener(Loop& loop, std::string path, std::function<void(Fd)> on_accept)
    : path_(std::move(path)), socket_(require(bind_local(path_))),
      watch_(loop, socket_.get(), [this, on_accept = std::move(on_accept)] {
          while (Fd client{::accept4(socket_.get(), nullptr, nullptr, SOCK_CLOEXEC)})
              on_accept(std::move(client));
          if (errno != EAGAIN)
              watch_.rest(100ms);
      }) {}

LocalListener::~LocalListener() {
    ::unlink(path_.c_str());
}

} // namespace mcm
