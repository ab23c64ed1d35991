#include "io/links/serial_port.hpp"

#include <array>
#include <fcntl.h>
#include <filesystem>
#include <sys/stat.h>
#include <termios.h>

namespace mcm {
namespace {

namespace fs = std::filesystem;

class Pty final : public SerialPort {
public:
    Pty(Fd ours, std::unique_ptr<SerialPort> theirs, fs::path link, fs::path target)
        : ours_(std::move(ours)), theirs_(std::move(theirs)), link_(std::move(link)), target_(std::move(target)) {}

    ~Pty() override {
        std::error_code error;
        if (fs::read_symlink(link_, error) == target_)
            fs::remove(link_, error);
    }

    int fd() const override { return ours_.get(); }
    Result<> configure(const SerialFormat& format, bool checks_parity) override {
        return theirs_->configure(format, checks_parity);
    }
    void discard_unread() override { ::tcflush(theirs_->fd(), TCIFLUSH); }

private:
    Fd ours_;
    /// Held open, so that the line stays up while programs come and go.
    std::unique_ptr<SerialPort> theirs_;
    fs::path link_;
    fs::path target_;
};

/// Whether the path is a link that a killed program left: its pseudo-terminal has gone, or is a newer one.
bool is_stale_link(const std::string& path) {
    std::error_code error;
    struct stat link{};
    struct stat target{};
    if (!fs::read_symlink(path, error).string().starts_with("/dev/pts/") || ::lstat(path.c_str(), &link) != 0)
        return false;
    return ::stat(path.c_str(), &target) != 0 || std::pair(target.st_ctim.tv_sec, target.st_ctim.tv_nsec) >
                                                     std::pair(link.st_mtim.tv_sec, link.st_mtim.tv_nsec);
}

} // namespace

OpenedPort create_pty(const std::string& path) {
    if (is_stale_link(path))
        ::unlink(path.c_str());
    Fd ours(::posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC));
    std::array<char, 64> name{};
    const bool made = ours && ::grantpt(ours.get()) == 0 && ::unlockpt(ours.get()) == 0 &&
                      ::ptsname_r(ours.get(), name.data(), name.size()) == 0;
    Fd theirs(made ? ::open(name.data(), O_RDWR | O_NOCTTY | O_CLOEXEC) : -1);
    if (!theirs)
        return {.error = fmt::format("cannot make a pseudo-terminal: {}", error_text())};

    // Raw before anyone can find it, or the terminal would echo and edit the first frame.
    auto terminal = adopt_terminal(std::move(theirs), std::nullopt, {}, {});
    if (!terminal)
        return {.error = terminal.error().message};
    if (::symlink(name.data(), path.c_str()) != 0) {
        const bool exists = errno == EEXIST;
        return {.error = fmt::format("cannot create {}: {}; {}", path, error_text(),
                                     exists ? "a pseudo-terminal replaces nothing, so choose a new path"
                                            : "choose a path in a directory that you can write to")};
    }
    return {std::make_unique<Pty>(std::move(ours), std::move(*terminal), path, name.data())};
}

} // namespace mcm
