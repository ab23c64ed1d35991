#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <string>
#include <thread>

namespace mcm {

/// Has what is written to a file reach the disk soon, from a thread of its own, so that the loop never waits for
/// that. It sleeps while nothing is written.
class DiskSync {
public:
    /// The descriptor must outlive it. Its destructor waits until all is on the disk.
    DiskSync(int fd, std::string path);

    void note_change();
    /// The errno with which the disk has failed, or 0.
    int error() const { return error_; }

private:
    void work(const std::stop_token& stop);

    int fd_;
    std::string path_;
    std::mutex mutex_;
    std::condition_variable_any changes_;
    bool has_changed_ = false;
    std::atomic<int> error_ = 0;
    std::jthread thread_;
};

} // namespace mcm
