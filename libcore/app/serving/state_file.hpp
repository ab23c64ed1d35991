#pragma once

#include "base/text.hpp"
#include "engine/slave/kept_values.hpp"
#include "io/files/output_file.hpp"
#include "io/process/log.hpp"
#include "io/process/process.hpp"

namespace mcm {

/// KeptValues on a disk.
class StateFile final : private KeptValues::File {
public:
    /// Throws StartError.
    StateFile(Process& process, const std::string& path)
        : loop_(process.loop()), file_(process.files(), path, Keeping::state), watch_(loop_, [this] { mend(); }) {
        constexpr std::size_t largest = std::size_t{256} << 20U;
        require(file_.open(), "--state");
        const auto read = file_.size() <= largest
                              ? process.files().read_part(path, 0, static_cast<std::size_t>(file_.size()))
                              : std::nullopt;
        if (!read)
            throw StartError(
                fmt::format("--state: {} is not a file of at most 256 MiB that can be read", printable(path)));
        const std::string& text = *read;
        watch_.set(loop_.now() + pause_between_looks);
        const std::size_t sound = require(values_.load(text), printable(path));
        if (sound == text.size())
            return;
        say(fmt::format("{}: dropped a torn end of {}", printable(path), counted(text.size() - sound, "byte")));
        require(file_.truncate(sound));
    }

    KeptValues& values() { return values_; }

    /// Makes the file anew if it has gone. False if it does not hold the values.
    bool mend() {
        const Result<> mended = values_.mend();
        if (!mended)
            say(mended.error().message);
        watch_.set(loop_.now() + pause_between_looks);
        return static_cast<bool>(mended);
    }

private:
    static constexpr Duration pause_between_looks = 1s;

    Result<> append(std::string_view text) override { return file_.append(text); }
    Result<> replace(std::string_view text) override { return file_.replace(text); }
    bool is_intact() const override { return file_.is_intact(); }

    Loop& loop_;
    OutputFile file_;
    Timer watch_;
    KeptValues values_{*this};
};

} // namespace mcm
