#include "io/files/file_system.hpp"

#include "base/text.hpp"
#include "io/files/disk_sync.hpp"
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
    SystemAppendFile(std::string path, Fd fd, Keeping keeping) : path_(std::move(path)), fd_(std::move(fd)) {
        if (keeping == Keeping::state)
            sync_.emplace(fd_.get(), path_);
    }

    Result<> append(std::string_view text) override {
        struct stat before{};
        const bool is_regular = ::fstat(fd_.get(), &before) == 0 && S_ISREG(before.st_mode);
        const int error = sync_ && sync_->error() != 0 ? sync_->error() : write_all(fd_.get(), text);
        if (sync_)
            sync_->note_change();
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

    bool is_at_its_path() const override {
        struct stat held{};
        struct stat named{};
        return ::fstat(fd_.get(), &held) == 0 && ::stat(path_.c_str(), &named) == 0 &&
               held.st_dev == named.st_dev && held.st_ino == named.st_ino;
    }

private:
    std::string path_;
    Fd fd_;
    std::optional<DiskSync> sync_;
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

    Result<std::unique_ptr<AppendFile>> open_to_append(const std::string& path, Keeping keeping) override {
        if (const Result<> claimed = claim_for_writing(path); !claimed)
            return claimed.error();
        if (is_stream(path))
            return fail("{} is not a regular file; give another path", printable(path));
        Fd file(::open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0666));
        if (!file)
            return fail("cannot open {}: {}", printable(path), error_text(errno));
        if (keeping == Keeping::state && ::flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
            return fail("another process is using {}; give each its own", printable(path));
        return std::unique_ptr<AppendFile>(std::make_unique<SystemAppendFile>(path, std::move(file), keeping));
    }

    Result<> replace(const std::string& path, std::string_view content, Keeping keeping) override {
        return replace_file(path, content, keeping == Keeping::state);
    }

    void remove(const std::string& path) override { ::unlink(path.c_str()); }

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
