#include "io/links/ymodem.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"

#include <array>
#include <csignal>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

namespace mcm {

Result<> Ymodem::check_installed() {
    const char* path = std::getenv("PATH"); // NOLINT(concurrency-mt-unsafe): nothing here sets the environment
    for (const std::string_view folder : split(path != nullptr ? path : "/usr/bin", ':'))
        if (::access(fmt::format("{}/sb", folder).c_str(), X_OK) == 0)
            return {};
    return fail("Ymodem needs the programs sb and rb, which are missing; install the package lrzsz.");
}

Ymodem::Ymodem(Loop& loop, int fd, const std::string& name, const std::optional<std::string>& content,
               std::function<void(const Result<std::string>&)> on_done)
    : on_done_(std::move(on_done)), done_(loop, [this] { on_done_(outcome()); }) {
    if (const Result<> started = start(fd, name, content); !started) {
        problem_ = started.error();
        done_.soon();
        return;
    }
    watch_.emplace(loop, lifeline_.get(), [this] {
        watch_.reset();
        done_.soon();
    });
}

Ymodem::~Ymodem() {
    if (child_ != 0 && ::kill(child_, SIGKILL) == 0)
        ::waitpid(child_, nullptr, 0);
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
}

Result<> Ymodem::start(int fd, const std::string& name, const std::optional<std::string>& content) {
    std::error_code ignored;
    std::string folder = std::filesystem::temp_directory_path(ignored) / "mcm-ymodem-XXXXXX";
    std::array<int, 2> ends{};
    if (::mkdtemp(folder.data()) == nullptr || ::pipe2(ends.data(), O_CLOEXEC) != 0)
        return fail("The transfer cannot start: {}.", error_text());
    folder_ = folder;
    lifeline_ = Fd(ends[0]);
    const Fd childs_end(ends[1]);
    if (Result<> written = content ? replace_file(folder_ / name, *content) : Result<>(); !written)
        return written;

    // The receiver is restricted to its own folder, whatever path the sender names.
    std::array<std::string, 3> words{content ? "sb" : "rb", "--quiet", content ? name : "--restricted"};
    const std::array<char*, 4> arguments{words[0].data(), words[1].data(), words[2].data(), nullptr};
    ::fcntl(fd, F_SETFL, 0);
    posix_spawn_file_actions_t actions{};
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
    posix_spawn_file_actions_adddup2(&actions, fd, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, childs_end.get(), STDERR_FILENO + 1);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 2);
    const int error = ::posix_spawnp(&child_, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    return error == 0 ? Result<>() : fail("The transfer cannot start: {}.", error_text(error));
}

Result<std::string> Ymodem::outcome() {
    if (problem_)
        return *problem_;
    int status = 0;
    ::waitpid(std::exchange(child_, 0), &status, 0);
    std::error_code ignored;
    const std::filesystem::directory_iterator file(folder_, ignored);
    if (status != 0 || file == std::filesystem::directory_iterator())
        return fail("The transfer failed, and nothing was changed.");
    return read_file(file->path(), std::size_t{1} << 20U);
}

} // namespace mcm
