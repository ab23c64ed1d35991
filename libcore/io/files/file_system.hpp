#pragma once

#include "base/result.hpp"

#include <cstdint>
#include <memory>

namespace mcm {

/// What a file is kept for.
enum class Keeping : std::uint8_t {
    log,
    /// No other process may have it so, and each change reaches the disk within about a second.
    state,
};

/// A file that grows by whole pieces: one that cannot be written in full is taken back.
class AppendFile {
public:
    virtual ~AppendFile() = default;

    virtual Result<> append(std::string_view text) = 0;
    virtual Result<> truncate(std::uint64_t size) = 0;
    /// 0 for what is not a regular file.
    virtual std::uint64_t size() const = 0;
    /// False once it has been removed or renamed.
    virtual bool is_at_its_path() const = 0;
};

/// The files that a running program reads and keeps. The simulator has its own.
class FileSystem {
public:
    virtual ~FileSystem() = default;

    virtual bool exists(const std::string& path) = 0;
    /// A pipe or a device, which has a reader in place of a size.
    bool is_stream(const std::string& path) { return exists(path) && !size_of(path); }
    /// Empty for what is not a regular file.
    virtual std::optional<std::uint64_t> size_of(const std::string& path) = 0;
    /// See read_file.
    virtual Result<std::string> read(const std::string& path, std::size_t limit) = 0;
    /// Up to `size` bytes of a regular file. Empty if it cannot be read.
    virtual std::optional<std::string> read_part(const std::string& path, std::uint64_t offset,
                                                 std::size_t size) = 0;

    /// Creates it if need be. See claim_for_writing.
    virtual Result<std::unique_ptr<AppendFile>> open_to_append(const std::string& path, Keeping keeping) = 0;
    /// See replace_file.
    virtual Result<> replace(const std::string& path, std::string_view content, Keeping keeping) = 0;
    virtual void remove(const std::string& path) = 0;
    /// A failure shows when a file in it is opened.
    virtual void make_folder(const std::string& path) = 0;
};

FileSystem& system_files();

} // namespace mcm
