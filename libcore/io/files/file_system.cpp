#include "io/files/file_system.hpp"

#include "base/text.hpp"
#include "io/files/files.hpp"

#include <fcntl.h>
#include <filesystem>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace mcm {
namespace {

class SystemAppendFile final : public AppendFile {
public:
    SystemAppendFile(std::string path, Fd fd) : path_(std::move(path)), fd_(std::move(fd)) {}

    Result<> append(std::string_view text) override {
        struct stat before{};
        const bool is_regular = ::fstat(fd_.get(), &before) == 0 && S_ISREG(before.st_mode);
        const int error = write_all(fd_.get(), text);
        if (error == 0)
            return {};
        if (is_regular)
            static_cast<void>(truncate(static_cast<std::uint64_t>(before.st_size)));
        return fail("cannot write to {}: {}", printable(path_), error_text(error));
    }

    Result<> truncate(std::uint64_t size) override {
        if (::ftruncate(fd_.get(), static_cast<off_t>(size)) != 0)
            return fail("cannot shorten {}: {}", printable(path_), error_text(errno));
        return {};
    }

    std::uint64_t size() const override {
        struct stat status{};
        return ::fstat(fd_.get(), &status) == 0 && S_ISREG(status.st_mode)
                   ? static_cast<std::uint64_t>(status.st_size)
                   : 0;
    }

    std::string own_path() const override { return fmt::format("/proc/self/fd/{}", fd_.get()); }

private:
    std::string path_;
    Fd fd_;
};

class SystemFiles final : public FileSystem {
public:
    bool exists(const std::string& path) override { return ::access(path.c_str(), F_OK) == 0; }

    std::optional<std::uint64_t> size_of(const std::string& path) override {
        struct stat status{};
        if (::stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode))
            return std::nullopt;
        return static_cast<std::uint64_t>(status.st_size);
    }

    Result<std::string> read(const std::string& path, std::size_t limit) override { return read_file(path, limit); }

    std::optional<std::string> read_part(const std::string& path, std::uint64_t offset, std::size_t size) override {
        const Fd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
        std::string part(size, '\0');
        const ssize_t taken = ::pread(file.get(), part.data(), size, static_cast<off_t>(offset));
        return taken < 0 ? std::nullopt : std::optional(part.substr(0, static_cast<std::size_t>(taken)));
    }

    Result<std::unique_ptr<AppendFile>> open_to_append(const std::string& path, bool exclusive) override {
        Fd file(::open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0666));
        if (!file)
            return fail("cannot open {}: {}", printable(path), error_text(errno));
        if (exclusive && ::flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
            return fail("another process is using {}; give each its own", printable(path));
        return std::unique_ptr<AppendFile>(std::make_unique<SystemAppendFile>(path, std::move(file)));
    }

    Result<> replace(const std::string& path, std::string_view content) override {
        return replace_file(path, content);
    }

    void make_folder(const std::string& path) override {
        std::error_code left_to_open;
        std::filesystem::create_directories(path, left_to_open);
    }
};

} // namespace

FileSystem& system_files() {
    static SystemFiles files;
    return files;
}

} // namespace mcm
