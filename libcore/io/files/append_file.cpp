#include "io/files/append_file.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace mcm {

Result<AppendFile> AppendFile::open(const std::string& path, bool exclusive) {
    AppendFile file;
    file.path_ = path;
    file.fd_ = Fd(::open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0666));
    if (!file.fd_)
        return fail("cannot open {}: {}", printable(path), error_text(errno));
    if (exclusive && ::flock(file.fd_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail("another process is using {}; give each its own", printable(path));
    return file;
}

Result<> AppendFile::append(std::string_view text) {
    struct stat before{};
    const bool is_regular = ::fstat(fd_.get(), &before) == 0 && S_ISREG(before.st_mode);
    const int error = write_all(fd_.get(), text);
    if (error == 0)
        return {};
    if (is_regular)
        static_cast<void>(truncate(static_cast<std::uint64_t>(before.st_size)));
    return fail("cannot write to {}: {}", printable(path_), error_text(error));
}

std::uint64_t AppendFile::size() const {
    struct stat status{};
    return ::fstat(fd_.get(), &status) == 0 && S_ISREG(status.st_mode) ? static_cast<std::uint64_t>(status.st_size)
                                                                       : 0;
}

Result<> AppendFile::truncate(std::uint64_t size) {
    if (::ftruncate(fd_.get(), static_cast<off_t>(size)) != 0)
        return fail("cannot shorten {}: {}", printable(path_), error_text(errno));
    return {};
}

} // namespace mcm
