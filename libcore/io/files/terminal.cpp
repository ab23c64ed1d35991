#include "io/files/terminal.hpp"

#include <csignal>
#include <termios.h>
#include <unistd.h>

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

volatile std::sig_atomic_t is_on_second_screen = 0;

/// The cursor is hidden on the second screen.
void switch_screen(bool to_second) {
    const std::string_view codes = to_second ? "\x1B[?1049h\x1B[?25l" : "\x1B[0m\x1B[?25h\x1B[?1049l";
    is_on_second_screen = to_second ? 1 : 0;
    // A terminal that has gone needs nothing more.
    [[maybe_unused]] const ssize_t written = ::write(STDOUT_FILENO, codes.data(), codes.size());
}

extern "C" void restore_and_die(int signal) {
    if (is_on_second_screen != 0)
        switch_screen(false);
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

SecondScreen::SecondScreen() {
    switch_screen(true);
}

SecondScreen::~SecondScreen() {
    switch_screen(false);
}

std::string with_crlf(std::string_view text) {
    std::string result;
    for (const char c : text)
        result += c == '\n' ? std::string_view("\r\n") : std::string_view(&c, 1);
    return result;
}

} // namespace mcm
