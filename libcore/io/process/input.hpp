#pragma once

#include "base/bytes.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

/// Bytes from a file, a named pipe or standard input.
class Input {
public:
    struct Options {
        /// "-" is standard input.
        std::string path;
        /// A named pipe takes one writer after another, and `on_end` is told as each leaves.
        bool endless = false;
        /// What the source already holds is handed over while it is being opened.
        bool catches_up = false;
        std::function<void(Bytes)> on_bytes{};
        std::function<void()> on_end{};
    };

    virtual ~Input() = default;

    virtual void pause(bool paused) = 0;
    /// It is a file, and so has no writer that could die.
    virtual bool is_recording() const = 0;
};

/// Throws StartError.
std::unique_ptr<Input> open_system_input(Loop& loop, Input::Options options);

} // namespace mcm
