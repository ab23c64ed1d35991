#pragma once

#include "base/repeats.hpp"
#include "io/files/files.hpp"
#include "io/loop/channel.hpp"

namespace mcm {

/// Writes "program: message" to standard error. Messages with one `kind` count as repeats of each other; without a
/// kind, only equal ones do.
void say(std::string_view message, std::string_view kind = {});
/// Writes text to standard error as it is.
void write_error_output(std::string_view text);

/// Takes the place of standard error for as long as it lives.
class MessageSink {
public:
    MessageSink();
    virtual ~MessageSink();
    MessageSink(const MessageSink&) = delete;
    MessageSink& operator=(const MessageSink&) = delete;

    virtual void say(std::string_view message, std::string_view kind) = 0;
    virtual void write(std::string_view text) = 0;

private:
    MessageSink* previous_;
};

/// While one exists, standard error never blocks the loop, and repeated messages are counted. What a stalled reader
/// leaves no room for is dropped, and the reader is told how much once it catches up.
class Log final : public MessageSink {
public:
    explicit Log(Loop& loop);

    void say(std::string_view message, std::string_view kind) override;
    void write(std::string_view text) override;
    /// Says what has been counted, and runs the loop for as long as the reader goes on taking the backlog.
    void finish();

private:
    void drained();

    Loop& loop_;
    PrivateStream stream_;
    Channel channel_;
    RepeatFilter repeats_;
    Timer period_end_;
    std::size_t dropped_ = 0;
    bool finishing_ = false;
};

} // namespace mcm
