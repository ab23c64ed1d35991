#include "io/process/environment.hpp"
#include "io/process/log.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"

#include <csignal>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

namespace mcm {
namespace {

std::string_view environment(const char* name) {
    const char* value = std::getenv(name); // NOLINT(concurrency-mt-unsafe): nothing here sets the environment
    return value != nullptr ? value : "";
}

} // namespace

void prepare_process() {
    for (const int signal : {SIGPIPE, SIGXFSZ})
        static_cast<void>(std::signal(signal, SIG_IGN));
    // Read-only, so that writing to a stdout that was closed still fails.
    for (int fd = 0; fd <= STDERR_FILENO; ++fd)
        if (::fcntl(fd, F_GETFD) < 0)
            static_cast<void>(Fd(::open("/dev/null", O_RDONLY)).release());
    rlimit descriptors{};
    if (::getrlimit(RLIMIT_NOFILE, &descriptors) == 0) {
        descriptors.rlim_cur = descriptors.rlim_max;
        ::setrlimit(RLIMIT_NOFILE, &descriptors);
    }
    // The usual 50 microseconds would be half a character at 115200 baud.
    ::prctl(PR_SET_TIMERSLACK, 1000UL);
}

bool is_ignored(int signal) {
    struct sigaction action{};
    return ::sigaction(signal, nullptr, &action) == 0 && action.sa_handler == SIG_IGN;
}

bool is_terminal(int fd) {
    return ::isatty(fd) != 0;
}

bool wants_color(int fd) {
    return is_terminal(fd) && environment("NO_COLOR").empty() && environment("TERM") != "dumb";
}

ScreenSize screen_size(int fd) {
    winsize size{};
    if (::ioctl(fd, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0)
        return {120, 40};
    return {size.ws_col, size.ws_row};
}

bool output_has_content() {
    struct stat status{};
    return ::fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0;
}

void Progress::show(std::string_view text) {
    if (!enabled_)
        return;
    write_error_output(
        fmt::format("\r{}\x1B[K", clip_to_columns(printable(text), screen_size(STDERR_FILENO).columns - 1)));
    shown_ = true;
}

void Progress::clear() {
    if (std::exchange(shown_, false))
        write_error_output("\r\x1B[K");
}

} // namespace mcm
