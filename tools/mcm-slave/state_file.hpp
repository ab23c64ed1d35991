#pragma once

#include "base/text.hpp"
#include "engine/slave/kept_values.hpp"
#include "io/files/append_file.hpp"
#include "io/files/files.hpp"
#include "io/process/log.hpp"

#include <filesystem>

namespace mcm {

/// KeptValues on a disk.
class StateFile final : private KeptValues::File {
public:
    /// Throws StartError.
    explicit StateFile(const std::string& path) : file_(require(AppendFile::open(path, true), "--state")) {
        constexpr std::size_t largest = std::size_t{256} << 20U;
        if (!std::filesystem::is_regular_file(path) || std::filesystem::file_size(path) > largest)
            throw StartError(fmt::format("--state: {} is not a regular file of at most 256 MiB", printable(path)));
        const std::string text = require(read_file(path, largest), "--state");
        const std::size_t sound = require(values_.load(text), printable(path));
        if (sound == text.size())
            return;
        say(fmt::format("{}: dropped a torn end of {}", printable(path), counted(text.size() - sound, "byte")));
        require(file_.truncate(sound));
    }

    KeptValues& values() { return values_; }

private:
    Result<> append(std::string_view text) override { return file_.append(text); }

    Result<> replace(std::string_view text) override {
        const Result<> replaced = replace_file(file_.path(), text);
        Result<AppendFile> next = replaced ? AppendFile::open(file_.path(), true) : replaced.error();
        if (!next)
            return next.error();
        file_ = std::move(*next);
        return {};
    }

    AppendFile file_;
    KeptValues values_{*this};
};

} // namespace mcm
