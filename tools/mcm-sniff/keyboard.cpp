#include "mcm-sniff/keyboard.hpp"

#include "io/links/local_socket.hpp"

#include <fcntl.h>
#include <sys/socket.h>

namespace mcm {
namespace {

Fd controlling_terminal() {
    Fd terminal(::open("/dev/tty", O_RDONLY | O_CLOEXEC));
    if (!terminal)
        throw StartError(
            "there is no terminal to take keys from; give the capture's path, and keep stdin for the keys");
    return terminal;
}

} // namespace

Keyboard::Keyboard(Loop& loop, bool from_stdin, std::function<void(Bytes)> on_keys, std::function<void()> on_end)
    : terminal_(from_stdin ? standard_input_.emplace(STDIN_FILENO, O_RDONLY).take() : controlling_terminal()),
      raw_(terminal_.get()),
      channel_(loop, Fd(::fcntl(terminal_.get(), F_DUPFD_CLOEXEC, 0)),
               {std::move(on_keys), [on_end = std::move(on_end)](int /*error*/) { on_end(); }}) {}

int attach_console(const std::string& socket_path, std::optional<Duration> limit) {
    Runtime runtime({});
    const Fd socket = require(connect_local(runtime.loop(), socket_path));
    runtime.set_limit(limit);
    Channel console(runtime.loop(), Fd(::dup(socket.get())),
                    {[&runtime](Bytes bytes) { runtime.print(text_of(bytes)); },
                     [&runtime](int /*error*/) { runtime.stop(); }});
    runtime.on_congestion([&console](bool congested) { console.pause(congested); });
    // When piped keys end, close only the sending side, so that the console's remaining output still arrives.
    const Keyboard keyboard(
        runtime.loop(), true, [&console](Bytes keys) { console.send(keys); },
        [&socket] { ::shutdown(socket.get(), SHUT_WR); });
    runtime.run();
    return runtime.finish(success);
}

} // namespace mcm
