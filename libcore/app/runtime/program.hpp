#pragma once

#include "app/runtime/runtime.hpp"

namespace mcm {

/// All of a long-running program but its command line. It has started once it is made, and works while its runtime
/// runs.
class Program {
public:
    Program(const Runtime::Options& options, std::unique_ptr<Process> process)
        : runtime_(options, std::move(process)) {}
    virtual ~Program() = default;

    Runtime& runtime() { return runtime_; }

    /// Once the runtime has ended: closes the ports, prints what is left, and returns the exit status.
    virtual int finish() = 0;

    int run() {
        runtime_.run();
        return finish();
    }

private:
    Runtime runtime_;
};

} // namespace mcm
