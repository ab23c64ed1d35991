#include "io/files/terminal.hpp"

#include <csignal>
#include <termios.h>

namespace mcm {
namespace {

/// Global, since a signal handler needs it.
struct SavedTerminal {
    int fd = -1;
    termios settings{};
} saved_terminal;

void restore_terminal() {
    if (saved_terminal.fd >= 0)
        ::tcsetattr(saved_terminal.fd, TCSANOW, &saved_terminal.settings);
}

extern "C" void restore_and_die(int signal) {
    restore_terminal();
    static_cast<void>(std::signal(signal, SIG_DFL));
    static_cast<void>(std::raise(signal));
}

} // namespace

RawTerminal::RawTerminal(int fd) {
    if (::tcgetattr(fd, &saved_terminal.settings) != 0)
        return;
    saved_terminal.fd = fd;
    // SIGINT and SIGTERM end the loop, and so run the destructor.
    for (const int signal : {SIGHUP, SIGQUIT, SIGABRT, SIGSEGV, SIGBUS, SIGUSR1, SIGUSR2, SIGALRM})
        static_cast<void>(std::signal(signal, restore_and_die));
    termios raw = saved_terminal.settings;
    ::cfmakeraw(&raw);
    ::tcsetattr(fd, TCSANOW, &raw);
}

RawTerminal::~RawTerminal() {
    restore_terminal();
    saved_terminal.fd = -1;
}

std::string with_crlf(std::string_view text) {
    std::string result;
    for (const char c : text)
        result += c == '\n' ? std::string_view("\r\n") : std::string_view(&c, 1);
    return result;
}

} // namespace mcm
