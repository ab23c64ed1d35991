#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"

namespace mcm {

/// The name to show for a path; "-" is standard input.
std::string display_name(const std::string& path);

/// To be called before a file is opened for writing. It refuses one that this process reads, by any name, and from
/// then on `open_for_reading` refuses this one.
Result<> claim_for_writing(const std::string& path);

/// Opens a file, or for "-" standard input, for reading.
Result<Fd> open_for_reading(const std::string& path);

/// Reads at most one byte more than `limit`, so that the caller can tell a file that is too large.
Result<std::string> read_file(const std::string& path, std::size_t limit);

/// Writes everything, waiting if need be. Returns 0 or the errno.
int write_all(int fd, std::string_view text);

/// Replaces the file's content in one step: a reader, or a crash, sees the old or the new. Keeps its permissions,
/// and follows a symbolic link. Unless `is_durable`, it does not wait for the disk, and a power cut may empty the
/// file.
Result<> replace_file(const std::string& path, std::string_view content, bool is_durable = true);

/// Has a file's name reach the disk. Returns 0 or the errno.
int sync_folder_of(const std::string& path);

/// A standard stream that can be made non-blocking without harm to the other processes that share it.
class PrivateStream {
public:
    PrivateStream(int standard, int access);
    ~PrivateStream();
    PrivateStream(const PrivateStream&) = delete;
    PrivateStream& operator=(const PrivateStream&) = delete;

    Fd take() { return std::move(fd_); }

private:
    int standard_;
    /// To be put back, if the stream had to be shared after all.
    int flags_ = -1;
    Fd fd_;
};

} // namespace mcm
