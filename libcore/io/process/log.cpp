#include "io/process/log.hpp"

#include "base/text.hpp"

#include <cerrno>
#include <fcntl.h>
#include <unistd.h>

namespace mcm {

namespace {

constexpr std::size_t most_unread = std::size_t{1} << 20U;
constexpr Duration stalled_log_grace = 500ms;

MessageSink* active_sink = nullptr;

std::string log_line(std::string_view message) {
    return fmt::format("{}: {}\n", program_invocation_short_name, printable(message));
}

} // namespace

void say(std::string_view message, std::string_view kind) {
    if (active_sink != nullptr)
        active_sink->say(message, kind.empty() ? message : kind);
    else
        write_error_output(log_line(message));
}

void write_error_output(std::string_view text) {
    if (active_sink != nullptr)
        active_sink->write(text);
    else
        write_all(STDERR_FILENO, text);
}

MessageSink::MessageSink() : previous_(std::exchange(active_sink, this)) {}

MessageSink::~MessageSink() {
    // Sinks need not end in the order in which they began.
    for (MessageSink** link = &active_sink; *link != nullptr; link = &(*link)->previous_) {
        if (*link == this) {
            *link = previous_;
            return;
        }
    }
}

Log::Log(Loop& loop)
    : loop_(loop), stream_(STDERR_FILENO, O_WRONLY),
      channel_(loop, stream_.take(), {.on_drained = [this] { drained(); }}),
      repeats_([this](std::string_view message) { write(log_line(message)); }),
      period_end_(loop, [this] { repeats_.end_period(); }) {}

void Log::say(std::string_view message, std::string_view kind) {
    repeats_.offer(message, kind, loop_.now());
    period_end_.set(repeats_.wake());
}

void Log::write(std::string_view text) {
    if (dropped_ > 0 || channel_.backlog() >= most_unread)
        ++dropped_;
    else
        channel_.send(bytes_of(text));
}

void Log::drained() {
    if (dropped_ > 0)
        write(log_line(fmt::format("{} left out, since standard error was not being read",
                                   counted(std::exchange(dropped_, 0), "message"))));
    if (finishing_ && channel_.backlog() == 0)
        loop_.stop();
}

void Log::finish() {
    repeats_.end_period();
    finishing_ = true;
    Timer patience(loop_, [this] { loop_.stop(); });
    for (std::size_t before = 0; channel_.backlog() > 0 && channel_.backlog() != before;) {
        before = channel_.backlog();
        patience.set(loop_.now() + stalled_log_grace);
        loop_.run();
    }
}

} // namespace mcm
