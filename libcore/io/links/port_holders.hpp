#pragma once

#include <optional>
#include <string>
#include <sys/stat.h>

namespace mcm {

// Who else has a serial port. All of it comes from /proc, since opening the port to find out would raise RTS.

struct Holder {
    std::string process_id;
    std::string name;

    /// "process 412 (agetty)"
    std::string text() const;
    /// It offers a login on the port, so it answers whatever it hears.
    bool is_getty() const;
};

/// The process that has locked the port.
std::optional<Holder> lock_holder(const struct stat& port);

/// Another process that has the port open, or as its terminal; a getty before any other. Only root can see what
/// other users' processes have open.
std::optional<Holder> other_holder(const std::string& path, const struct stat& port);

bool is_kernel_console(const struct stat& port);

/// What would let this user open the port.
std::string access_advice(const std::string& path, const struct stat& port);

} // namespace mcm
