#include "io/links/port_holders.hpp"

#include "base/text.hpp"

#include <fmt/core.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <grp.h>
#include <sys/sysmacros.h>
#include <unistd.h>

namespace mcm {
namespace {

/// A server can have thousands of descriptors, and the loop must not wait for them all.
constexpr int most_descriptors_searched = 128;

Holder holder_of(std::string_view process_id) {
    Holder holder{std::string(process_id), ""};
    std::getline(std::ifstream(fmt::format("/proc/{}/comm", process_id)), holder.name);
    return holder;
}

bool has_as_terminal(const std::filesystem::path& process, const struct stat& port) {
    std::string line;
    std::getline(std::ifstream(process / "stat"), line);
    // The name is in brackets, and may hold anything. Then come the state, parent, group, session and terminal.
    const auto fields = words_of(std::string_view(line).substr(line.rfind(')') + 1));
    return fields.size() > 4 && fields[4] == std::to_string(port.st_rdev);
}

bool has_open(const std::filesystem::path& process, const std::filesystem::path& device) {
    std::error_code error;
    std::filesystem::directory_iterator descriptor(process / "fd", error);
    for (int count = 0; count < most_descriptors_searched && descriptor != end(descriptor); ++count) {
        if (std::filesystem::read_symlink(*descriptor, error) == device)
            return true;
        descriptor.increment(error);
    }
    return false;
}

std::string group_name(gid_t id) {
    group entry{};
    group* found = nullptr;
    std::array<char, 4096> buffer{};
    ::getgrgid_r(id, &entry, buffer.data(), buffer.size(), &found);
    return found != nullptr ? printable(entry.gr_name) : std::to_string(id);
}

} // namespace

std::string Holder::text() const {
    return fmt::format("process {} ({})", process_id, printable(name));
}

bool Holder::is_getty() const {
    return name.ends_with("getty") || name == "login";
}

std::optional<Holder> lock_holder(const struct stat& port) {
    const std::string inode = fmt::format("{:02x}:{:02x}:{}", major(port.st_dev), minor(port.st_dev), port.st_ino);
    std::ifstream locks("/proc/locks");
    for (std::string line; std::getline(locks, line);) {
        const auto fields = words_of(line); // number, kind, mode, access, process, inode
        if (fields.size() >= 6 && fields[1] == "FLOCK" && fields[5] == inode)
            return holder_of(fields[4]);
    }
    return std::nullopt;
}

std::optional<Holder> other_holder(const std::string& path, const struct stat& port) {
    std::error_code error;
    const std::filesystem::path device = std::filesystem::canonical(path, error);
    if (error)
        return std::nullopt;
    std::optional<Holder> found;
    for (std::filesystem::directory_iterator entry("/proc", error); entry != end(entry); entry.increment(error)) {
        const std::string id = entry->path().filename();
        if (parse_integer(id).value_or(::getpid()) == ::getpid() ||
            !(has_as_terminal(*entry, port) || has_open(*entry, device)))
            continue;
        if (Holder holder = holder_of(id); !found || holder.is_getty())
            found = std::move(holder);
    }
    return found;
}

bool is_kernel_console(const struct stat& port) {
    const std::string device = fmt::format(" {}:{}", major(port.st_rdev), minor(port.st_rdev));
    std::ifstream consoles("/proc/consoles");
    for (std::string line; std::getline(consoles, line);)
        if (line.ends_with(device))
            return true;
    return false;
}

std::string access_advice(const std::string& path, const struct stat& port) {
    const std::string group = group_name(port.st_gid);
    constexpr mode_t group_access = S_IRGRP | S_IWGRP;
    if ((port.st_mode & group_access) != group_access)
        return fmt::format(
            "its group is {0} and its mode {1:o}, as a getty or the console leaves it. Turn those off, "
            "then run sudo chgrp dialout {2} && sudo chmod 660 {2}",
            group, port.st_mode & ACCESSPERMS, path);
    if (::getegid() == port.st_gid || ::group_member(port.st_gid) != 0)
        return fmt::format("you are in its group {}, so a sandbox or a container must be keeping it from you",
                           group);
    return fmt::format("join the group that owns it with sudo usermod -aG {} $USER, and log in again", group);
}

} // namespace mcm
