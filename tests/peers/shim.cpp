// Preloaded into a program, this dresses a pseudo-terminal as a real serial port, so that the real libserialport
// takes it; and it stands in for the name service.
//
//   SHIM_PORT     the pseudo-terminal
//   SHIM_DRIVER   ftdi, ch340 or mini-uart
//   SHIM_STATE    a file that keeps the port's c_cflag from one run to the next
//   SHIM_LOG      gets a line for each event: the time in microseconds, and what happened
//
// A name that ends in .test takes 600 ms to look up, and has the addresses 127.0.0.2 and 127.0.0.1.

#include <asm/termbits.h>
#include <dlfcn.h>
#include <linux/serial.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdarg>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr tcflag_t emulated = CSIZE | PARENB | PARODD | CMSPAR | CRTSCTS | HUPCL;
constexpr std::string_view sysfs = "/sys/class/tty/pts/";

int modem_lines = 0;
Clock::time_point empty_at;

template <typename Function>
Function* next(Function* /*ours*/, const char* name) {
    return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

std::string setting(const char* name) {
    const char* value = std::getenv(name); // NOLINT(concurrency-mt-unsafe): nothing sets the environment
    return value != nullptr ? value : "";
}

void note(const std::string& event) {
    std::ofstream(setting("SHIM_LOG"), std::ios::app)
        << Clock::now().time_since_epoch() / 1us << ' ' << event << '\n';
}

bool is_port(const struct stat& file) {
    struct stat port{};
    return ::syscall(SYS_newfstatat, -100, setting("SHIM_PORT").c_str(), &port, 0) == 0 &&
           port.st_ino == file.st_ino && port.st_dev == file.st_dev;
}

bool is_port(int fd) {
    struct stat file{};
    return ::syscall(SYS_fstat, fd, &file) == 0 && is_port(file);
}

bool is_echoing(int fd) {
    termios2 settings{};
    return ::syscall(SYS_ioctl, fd, TCGETS2, &settings) == 0 && (settings.c_lflag & ECHO) != 0;
}

int dress(int result, struct stat* file) {
    if (result == 0 && is_port(*file))
        file->st_rdev = makedev(188, 0);
    return result;
}

void load_flags(tcflag_t& flags) {
    tcflag_t kept = CS8 | HUPCL;
    std::ifstream(setting("SHIM_STATE")) >> kept;
    flags = (flags & ~emulated) | kept;
}

/// Keeps what a pseudo-terminal would refuse, and leaves what it takes.
void store_flags(tcflag_t& flags) {
    if (setting("SHIM_DRIVER") == "mini-uart")
        flags &= ~tcflag_t{PARENB};
    std::ofstream(setting("SHIM_STATE")) << (flags & emulated);
    flags = (flags & ~emulated) | CS8;
}

void set_lines(int lines) {
    note((lines & TIOCM_RTS) != 0 ? "rts on" : "rts off");
    modem_lines = lines;
}

int unsupported() {
    errno = ENOTTY;
    return -1;
}

int control_modes(unsigned long request, void* argument) {
    static serial_struct serial{};
    if (setting("SHIM_DRIVER") == "ch340")
        return unsupported();
    if (request == TIOCGSERIAL)
        *static_cast<serial_struct*>(argument) = serial;
    if (request == TIOCSSERIAL)
        note(((serial = *static_cast<serial_struct*>(argument)).flags & static_cast<int>(ASYNC_LOW_LATENCY)) != 0
                 ? "latency low"
                 : "latency usual");
    if (request == TIOCSERGETLSR)
        *static_cast<int*>(argument) = Clock::now() >= empty_at ? TIOCSER_TEMT : 0;
    return 0;
}

} // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier)
extern "C" {

int __lxstat(int /*version*/, const char* path, struct stat* file) {
    if (!std::string_view(path).starts_with(sysfs))
        return ::lstat(path, file);
    file->st_mode = S_IFLNK;
    return 0;
}

ssize_t readlink(const char* path, char* target, size_t size) noexcept {
    if (!std::string_view(path).starts_with(sysfs))
        return next(readlink, "readlink")(path, target, size);
    return static_cast<ssize_t>(std::string_view("../../devices/usb1/ttyUSB0").copy(target, size));
}

int stat(const char* path, struct stat* file) noexcept {
    return dress(next(stat, "stat")(path, file), file);
}

int fstat(int fd, struct stat* file) noexcept {
    return dress(next(fstat, "fstat")(fd, file), file);
}

int open(const char* path, int flags, ...) {
    std::va_list rest;
    va_start(rest, flags);
    const int fd = next(open, "open")(path, flags, va_arg(rest, int));
    va_end(rest);
    if (fd >= 0 && is_port(fd)) {
        note("open");
        modem_lines |= TIOCM_RTS;
    }
    return fd;
}

int __open_2(const char* path, int flags) {
    const int fd = open(path, flags, 0);
    if (fd >= 0 && is_port(fd))
        note("library");
    return fd;
}

/// The C library's termios starts as the kernel's does.
int tcgetattr(int fd, termios2* settings) {
    const int result = next(tcgetattr, "tcgetattr")(fd, settings);
    if (is_port(fd))
        load_flags(settings->c_cflag);
    return result;
}

int tcsetattr(int fd, int when, termios2* settings) {
    const tcflag_t wanted = settings->c_cflag;
    tcflag_t before = wanted;
    load_flags(before);
    if (is_port(fd))
        store_flags(settings->c_cflag);
    const int result = next(tcsetattr, "tcsetattr")(fd, when, settings);
    settings->c_cflag = wanted;
    // Debian's glibc reports a refusal if the call changed nothing at all.
    tcflag_t after = wanted;
    load_flags(after);
    errno = EINVAL;
    return after == before && after != wanted ? -1 : result;
}

int ioctl(int fd, unsigned long request, ...) noexcept {
    std::va_list rest;
    va_start(rest, request);
    void* argument = va_arg(rest, void*);
    va_end(rest);
    auto* number = static_cast<int*>(argument);
    auto* settings = static_cast<termios2*>(argument);
    switch (is_port(fd) ? request : 0) {
    case TIOCMGET: *number = modem_lines; return 0;
    case TIOCMBIS:
    case TIOCMBIC:
        if ((*number & TIOCM_RTS) != 0)
            set_lines(request == TIOCMBIS ? TIOCM_RTS : 0);
        return 0;
    case TIOCGSERIAL:
    case TIOCSSERIAL:
    case TIOCSERGETLSR: return control_modes(request, argument);
    case TCSETS2:
        if (is_echoing(fd) && (settings->c_lflag & ECHO) == 0)
            note("echo off");
        else
            note((settings->c_iflag & INPCK) != 0 ? "parity checked" : "parity unchecked");
        store_flags(settings->c_cflag);
        break;
    default: break;
    }
    const int result = next(ioctl, "ioctl")(fd, request, argument);
    if (request == TCGETS2 && is_port(fd))
        load_flags(settings->c_cflag);
    return result;
}

/// A write takes 3 ms to reach the adapter. The line runs at 9600 baud, and an FTDI says 16 ms late that it is
/// done.
ssize_t write(int fd, const void* bytes, size_t size) {
    if (is_port(fd)) {
        std::this_thread::sleep_for(3ms);
        note("write " + std::to_string(size));
        empty_at = Clock::now() + static_cast<long>(size) * 1146us + 16ms;
    }
    return next(write, "write")(fd, bytes, size);
}

int getaddrinfo(const char* name, const char* service, const addrinfo* hints, addrinfo** found) {
    const auto real = next(getaddrinfo, "getaddrinfo");
    if (!std::string_view(name).ends_with(".test"))
        return real(name, service, hints, found);
    note("look-up");
    std::this_thread::sleep_for(600ms);
    return real("127.0.0.2", service, hints, found) | real("127.0.0.1", service, hints, &(*found)->ai_next);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier)
