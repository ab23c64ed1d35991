#pragma once

#include <string>

namespace mcm {

/// Puts a terminal in raw mode for as long as it lives, and restores it even if the program is killed by a signal
/// that can be caught. It does nothing to anything else.
class RawTerminal {
public:
    explicit RawTerminal(int fd);
    ~RawTerminal();
    RawTerminal(const RawTerminal&) = delete;
    RawTerminal& operator=(const RawTerminal&) = delete;
};

/// Switches the terminal on standard output to its second screen for as long as it lives. With a RawTerminal, a
/// signal that kills the program switches it back too.
class SecondScreen {
public:
    SecondScreen();
    ~SecondScreen();
    SecondScreen(const SecondScreen&) = delete;
    SecondScreen& operator=(const SecondScreen&) = delete;
};

/// A raw terminal needs a CR with each LF.
std::string with_crlf(std::string_view text);

} // namespace mcm
