#pragma once

#include "base/text.hpp"
#include "engine/slave/kept_values.hpp"
#include "io/files/file_system.hpp"
#include "io/process/log.hpp"

namespace mcm {

/// KeptValues on a disk.
class StateFile final : private KeptValues::File {
public:
    /// Throws StartError.
    StateFile(FileSystem& files, const std::string& path)
        : files_(files), path_(path), file_(require(files.open_to_append(path, true), "--state")) {
        constexpr std::size_t largest = std::size_t{256} << 20U;
        if (const auto size = files.size_of(path); !size || *size > largest)
            throw StartError(fmt::format("--state: {} is not a regular file of at most 256 MiB", printable(path)));
        const std::string text = require(files.read(path, largest), "--state");
        const std::size_t sound = require(values_.load(text), printable(path));
        if (sound == text.size())
            return;
        say(fmt::format("{}: dropped a torn end of {}", printable(path), counted(text.size() - sound, "byte")));
        require(file_->truncate(sound));
    }

    KeptValues& values() { return values_; }

private:
    Result<> append(std::string_view text) override { return file_->append(text); }

    Result<> replace(std::string_view text) override {
        const Result<> replaced = files_.replace(path_, text);
        auto next = replaced ? files_.open_to_append(path_, true) : replaced.error();
        if (!next)
            return next.error();
        file_ = std::move(*next);
        return {};
    }

    FileSystem& files_;
    std::string path_;
    std::unique_ptr<AppendFile> file_;
    KeptValues values_{*this};
};

} // namespace mcm
