#pragma once

#include "base/result.hpp"
#include "io/files/fd.hpp"
#include "io/loop/watch.hpp"

#include <filesystem>

namespace mcm {

/// Sends or receives one file on a descriptor, by running lrzsz's sb or rb on it.
class Ymodem {
public:
    static Result<> check_installed();

    /// Sends `content` as `name`, or without content receives. `on_done` gets what was received.
    Ymodem(Loop& loop, int fd, const std::string& name, const std::optional<std::string>& content,
           std::function<void(const Result<std::string>&)> on_done);
    ~Ymodem();
    Ymodem(const Ymodem&) = delete;
    Ymodem& operator=(const Ymodem&) = delete;

private:
    Result<> start(int fd, const std::string& name, const std::optional<std::string>& content);
    Result<std::string> outcome();

    std::function<void(const Result<std::string>&)> on_done_;
    std::filesystem::path folder_;
    pid_t child_ = 0;
    std::optional<Error> problem_;
    /// Ends when the child does, since that holds its only other end.
    Fd lifeline_;
    std::optional<Watch> watch_;
    Timer done_;
};

} // namespace mcm
