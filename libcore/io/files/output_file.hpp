#pragma once

#include "io/files/file_system.hpp"

namespace mcm {

/// A regular file that a running program adds to: a log, a capture or a state. It grows by whole pieces, is never
/// one of the program's inputs, and notices when somebody removes, renames or empties it.
class OutputFile {
public:
    OutputFile(FileSystem& files, std::string path, Keeping keeping = Keeping::log)
        : files_(files), path_(std::move(path)), keeping_(keeping) {}

    const std::string& path() const { return path_; }

    /// Whether the path leads to the file as we left it. If not, its owner opens it and makes it fit to go on.
    bool is_intact() const { return file_ && file_->is_at_its_path() && file_->size() == size_; }

    /// Opens what the path leads to now, and creates it if need be.
    Result<> open();
    /// Adds all of the text, or none.
    Result<> append(std::string_view text);
    Result<> truncate(std::uint64_t size);
    /// In one step.
    Result<> replace(std::string_view text);

    std::uint64_t size() const { return size_; }
    /// Takes back a file that `open` has created and that is still empty.
    void remove_if_unused();

private:
    FileSystem& files_;
    std::string path_;
    Keeping keeping_;
    std::unique_ptr<AppendFile> file_;
    std::uint64_t size_ = 0;
    bool was_created_ = false;
};

} // namespace mcm
