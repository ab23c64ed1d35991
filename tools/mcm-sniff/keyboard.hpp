#pragma once

#include "app/runtime/runtime.hpp"
#include "io/files/terminal.hpp"

namespace mcm {

/// Single keys from the terminal, which is raw for as long as this lives. They may also be piped in.
class Keyboard {
public:
    /// Reads standard input with `from_stdin`, and otherwise the controlling terminal. Throws StartError.
    Keyboard(Loop& loop, bool from_stdin, std::function<void(Bytes)> on_keys, std::function<void()> on_end);

    void pause(bool paused) { channel_.pause(paused); }

private:
    std::optional<PrivateStream> standard_input_;
    Fd terminal_;
    RawTerminal raw_;
    Channel channel_;
};

/// Joins the terminal to the console of a running program, byte for byte. Returns the exit status.
int attach_console(const std::string& socket_path, std::optional<Duration> limit);

} // namespace mcm
