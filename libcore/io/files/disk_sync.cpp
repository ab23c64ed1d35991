#include "io/files/disk_sync.hpp"

#include "base/time.hpp"
#include "io/files/files.hpp"

#include <unistd.h>

#include <cerrno>
#include <utility>

namespace mcm {

namespace {

/// Spares flash memory a write for each request.
constexpr Duration pause_between_syncs = 1s;

} // namespace

DiskSync::DiskSync(int fd, std::string path)
    : fd_(fd), path_(std::move(path)), thread_([this](const std::stop_token& stop) { work(stop); }) {}

void DiskSync::note_change() {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(has_changed_, true))
        changes_.notify_one();
}

void DiskSync::work(const std::stop_token& stop) {
    error_ = sync_folder_of(path_);
    std::unique_lock lock(mutex_);
    while (changes_.wait(lock, stop, [this] { return has_changed_; })) {
        has_changed_ = false;
        lock.unlock();
        if (::fdatasync(fd_) != 0 && errno != EINVAL)
            error_ = errno;
        lock.lock();
        changes_.wait_for(lock, stop, pause_between_syncs, [] { return false; });
    }
}

} // namespace mcm
