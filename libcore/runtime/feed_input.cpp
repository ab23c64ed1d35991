#include "runtime/feed_input.hpp"

#include "os/log.hpp"

#include <fcntl.h>
#include <sys/stat.h>

namespace mcm {

FeedInput::FeedInput(Loop& loop, const std::string& path, bool endless, RecordStream::Handler handler,
                     std::function<void()> on_end)
    : name_(display_name(path)),
      records_(std::move(handler), [this](std::size_t line, const Error& error) { complain(line, error); }),
      channel_(loop, open(path, endless),
               {[this](Bytes bytes) { records_.push(bytes); },
                [this, on_end = std::move(on_end)](int error) {
                    if (error != 0)
                        say(fmt::format("cannot read {}: {}", name_, error_text(error)));
                    records_.finish();
                    if (on_end)
                        on_end();
                }},
               std::size_t{32} * 1024) {}

Fd FeedInput::open(const std::string& path, bool endless) {
    if (path == "-")
        return standard_input_.emplace(STDIN_FILENO, O_RDONLY).take();
    struct stat status{};
    // While we hold a named pipe open for writing too, a writer's leaving is no end of file.
    if (endless && ::lstat(path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode))
        if (Fd pipe(::open(path.c_str(), O_RDWR | O_CLOEXEC)); pipe)
            return pipe;
    return require(open_for_reading(path));
}

void FeedInput::complain(std::size_t line, const Error& error) {
    ++bad_lines_;
    if (on_bad_line_)
        on_bad_line_();
    // Lines that differ only in their numbers and quoted text are wrong in the same way.
    std::string kind = error.message.substr(0, error.message.find('"', 1));
    std::erase_if(kind, [](char c) { return c >= '0' && c <= '9'; });
    say(fmt::format("{}: line {}: {} (skipped)", name_, line, error.message), kind);
}

} // namespace mcm
