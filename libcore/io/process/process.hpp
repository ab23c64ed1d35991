#pragma once

#include "io/files/file_system.hpp"
#include "io/loop/loop.hpp"
#include "io/process/input.hpp"
#include "io/process/output.hpp"

namespace mcm {

/// What a running job has of its process: the loop with its signals, standard output, a feed and files. While it
/// lives, it also takes the messages; see MessageSink. The simulator has its own.
class Process {
public:
    virtual ~Process() = default;

    virtual Loop& loop() = 0;
    virtual FileSystem& files() = 0;
    /// For "-", standard output; else a pipe or device. `on_change` is told when the backlog has gone, and when
    /// writing has failed. Throws StartError.
    virtual std::unique_ptr<Output> open_output(const std::string& path, std::function<void()> on_change) = 0;
    /// Throws StartError.
    virtual std::unique_ptr<Input> open_input(Input::Options options) = 0;
    /// Runs the loop for as long as the reader of the messages goes on taking them.
    virtual void finish_messages() = 0;
};

/// The process that this is. Throws StartError.
std::unique_ptr<Process> make_system_process();

} // namespace mcm
