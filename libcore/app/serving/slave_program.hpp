#pragma once

#include "app/host/host.hpp"
#include "app/runtime/program.hpp"
#include "app/serving/state_file.hpp"

namespace mcm {

/// `mcm-slave`: a file's slave ports, their feed and their state file.
class SlaveProgram final : public Program {
public:
    struct Options {
        /// All but `station` is the caller's to set.
        Host::Options host{};
        std::optional<Format> format{};
        std::optional<std::string> state_path{};
        bool quiet = false;
        /// There is no file, and so no database to speak of.
        bool serves_endpoint = false;
        bool separate_units = false;
    };

    /// Throws StartError.
    explicit SlaveProgram(Options options, std::unique_ptr<Process> process = make_system_process());

    int finish() override;

private:
    std::optional<StateFile> state_;
    std::optional<Host> host_;
};

} // namespace mcm
