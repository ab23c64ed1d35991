#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"

#include <cstdint>

namespace mcm {

/// A file that grows by whole pieces: one that cannot be written in full is taken back.
class AppendFile {
public:
    /// Creates it if need be. With `exclusive`, it fails if another process has it so.
    static Result<AppendFile> open(const std::string& path, bool exclusive = false);

    Result<> append(std::string_view text);
    Result<> truncate(std::uint64_t size);
    const std::string& path() const { return path_; }
    /// Leads to this very file, even after it has been renamed.
    std::string descriptor_path() const { return fmt::format("/proc/self/fd/{}", fd_.get()); }
    /// 0 for what is not a regular file.
    std::uint64_t size() const;

private:
    std::string path_;
    Fd fd_;
};

} // namespace mcm
