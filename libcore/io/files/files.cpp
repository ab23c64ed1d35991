#include "io/files/files.hpp"

#include "base/text.hpp"

#include <algorithm>
#include <array>
#include <csignal>
#include <deque>
#include <fcntl.h>
#include <filesystem>
#include <poll.h>
#include <set>
#include <sys/stat.h>
#include <sys/sysmacros.h>

namespace mcm {
namespace {

/// A character device, other than the likes of /dev/null and the standard input that the user means to type into.
bool is_terminal_device(const std::string& path) {
    constexpr unsigned memory_devices = 1;
    struct stat status{};
    return path != "-" && path != "/dev/stdin" && !path.starts_with("/dev/fd/") &&
           ::stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode) && major(status.st_rdev) != memory_devices;
}

/// Paths are kept and not inodes, since the inode of a file that an editor has replaced is used again.
struct FileUses {
    std::set<std::string> inputs{"/dev/stdin"};
    /// The latest few. A file a day would otherwise make them many.
    std::deque<std::string> outputs;
};

FileUses& file_uses() {
    static FileUses uses;
    return uses;
}

template <typename Paths>
const std::string* find_same_file(const Paths& paths, const std::string& path) {
    std::error_code absent;
    if (!std::filesystem::is_regular_file(path, absent))
        return nullptr;
    const auto found = std::ranges::find_if(
        paths, [&](const std::string& each) { return std::filesystem::equivalent(each, path, absent); });
    return found != paths.end() ? &*found : nullptr;
}

Error refuse_overwrite(const std::string& output, const std::string& input) {
    return fail("writing to {} would overwrite {}, which is an input; give another path", printable(output),
                input == "/dev/stdin" ? "<stdin>" : printable(input));
}

/// Keeps a signal from ending the program while a temporary file exists.
class HeldSignals {
public:
    HeldSignals() {
        sigset_t held{};
        ::sigemptyset(&held);
        for (const int signal : {SIGINT, SIGTERM, SIGHUP})
            ::sigaddset(&held, signal);
        ::pthread_sigmask(SIG_BLOCK, &held, &before_);
    }
    ~HeldSignals() { ::pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
    HeldSignals(const HeldSignals&) = delete;
    HeldSignals& operator=(const HeldSignals&) = delete;

private:
    sigset_t before_{};
};

/// Whether a call that just failed is worth repeating; waits if the descriptor was not ready.
bool should_repeat(int fd, short event) {
    pollfd wanted{fd, event, 0};
    return errno == EINTR || (errno == EAGAIN && (::poll(&wanted, 1, -1) >= 0 || errno == EINTR));
}

} // namespace

std::string display_name(const std::string& path) {
    return path == "-" ? "<stdin>" : printable(path);
}

Result<> claim_for_writing(const std::string& path) {
    constexpr std::size_t most_outputs = 4;
    FileUses& uses = file_uses();
    if (const std::string* input = find_same_file(uses.inputs, path))
        return refuse_overwrite(path, *input);
    if (std::ranges::count(uses.outputs, path) == 0)
        uses.outputs.push_back(path);
    if (uses.outputs.size() > most_outputs)
        uses.outputs.pop_front();
    return {};
}

Result<Fd> open_for_reading(const std::string& path) {
    if (const std::string* output = path == "-" ? nullptr : find_same_file(file_uses().outputs, path))
        return refuse_overwrite(*output, path);
    if (path != "-")
        file_uses().inputs.insert(path);
    Fd file(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                        : ::open(path.c_str(), O_RDONLY | O_NOCTTY | O_CLOEXEC));
    struct stat status{};
    if (!file || ::fstat(file.get(), &status) != 0)
        return fail("cannot read {}: {}", display_name(path), error_text());
    if (S_ISDIR(status.st_mode))
        return fail("cannot read {}: it is a directory; name a file", display_name(path));
    return file;
}

Result<std::string> read_file(const std::string& path, std::size_t limit) {
    // Reading one would wait for ever, and merely opening a serial port raises RTS.
    if (is_terminal_device(path))
        return fail("{0} is a serial port or a terminal, and no file; for a device on that line, write rtu:{0}",
                    printable(path));
    const Result<Fd> file = open_for_reading(path);
    if (!file)
        return file.error();
    std::string content;
    std::array<char, 65536> chunk{};
    while (content.size() <= limit) {
        const ssize_t size = ::read(file->get(), chunk.data(), std::min(chunk.size(), limit + 1 - content.size()));
        if (size == 0)
            break;
        if (size > 0)
            content.append(chunk.data(), static_cast<std::size_t>(size));
        else if (!should_repeat(file->get(), POLLIN))
            return fail("cannot read {}: {}", display_name(path), error_text());
    }
    return content;
}

int write_all(int fd, std::string_view text) {
    while (!text.empty()) {
        const ssize_t size = ::write(fd, text.data(), text.size());
        if (size >= 0)
            text.remove_prefix(static_cast<std::size_t>(size));
        else if (!should_repeat(fd, POLLOUT))
            return errno;
    }
    return 0;
}

int sync_folder_of(const std::string& path) {
    std::error_code absent;
    const Fd folder(
        ::open(std::filesystem::canonical(path, absent).parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // A folder that we may not read, or whose file system cannot do this, is left to the system.
    return folder && ::fsync(folder.get()) != 0 && errno != EINVAL ? errno : 0;
}

Result<> replace_file(const std::string& path, std::string_view content, bool is_durable) {
    if (Result<> claimed = claim_for_writing(path); !claimed)
        return claimed;
    const auto failure = [&path](int error) {
        return fail("cannot write {}: {}", printable(path), error_text(error));
    };
    struct stat old{};
    const bool exists = ::stat(path.c_str(), &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) { // a device or a pipe is written to, never replaced
        const Fd special(::open(path.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC));
        const int error = special ? write_all(special.get(), content) : errno;
        return error == 0 ? Result<>() : failure(error);
    }

    const HeldSignals held;
    std::error_code ignored;
    const std::string target = exists ? std::filesystem::canonical(path, ignored).string() : path;
    std::string temporary = target + ".XXXXXX";
    const Fd file(::mkostemp(temporary.data(), O_CLOEXEC));
    if (!file)
        return failure(errno);
    const mode_t mask = ::umask(0);
    ::umask(mask);
    if (exists && ::fchown(file.get(), old.st_uid, old.st_gid) != 0)
        errno = 0; // only root may give a file away
    int error = write_all(file.get(), content);
    if (error == 0 &&
        (::fchmod(file.get(), exists ? old.st_mode & 07777U : 0666U & ~mask) != 0 ||
         (is_durable && ::fsync(file.get()) != 0) || ::rename(temporary.c_str(), target.c_str()) != 0))
        error = errno;
    if (error == 0)
        return {};
    ::unlink(temporary.c_str());
    return failure(error);
}

PrivateStream::PrivateStream(int standard, int access) : standard_(standard) {
    // O_NONBLOCK belongs to the open file, which the shell shares. Opening a pipe or terminal anew gives us our
    // own.
    struct stat status{};
    if (::fstat(standard, &status) == 0 && (S_ISFIFO(status.st_mode) || ::isatty(standard) != 0))
        fd_ = Fd(
            ::open(fmt::format("/proc/self/fd/{}", standard).c_str(), access | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (fd_)
        return;
    fd_ = Fd(::fcntl(standard, F_DUPFD_CLOEXEC, 0));
    flags_ = ::fcntl(standard, F_GETFL);
}

PrivateStream::~PrivateStream() {
    if (flags_ >= 0)
        ::fcntl(standard_, F_SETFL, flags_);
}

} // namespace mcm
