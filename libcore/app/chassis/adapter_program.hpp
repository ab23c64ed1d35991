#pragma once

#include "app/chassis/adapter_link.hpp"
#include "app/chassis/chassis.hpp"
#include "app/runtime/program.hpp"
#include "modules/assemblies/module_assemblies.hpp"

namespace mcm {

/// `mcm-bp adapter`: a module whose processor is an EtherNet/IP scanner.
class AdapterProgram final : public Program {
public:
    struct Options {
        /// All but `check` and `waits_for_values` is the caller's to set.
        Chassis::Options chassis{};
        AdapterLink::Options link{};
        bool flat = false;
        std::optional<Format> format{};
    };

    /// Throws StartError.
    explicit AdapterProgram(Options options, std::unique_ptr<Process> process = make_system_process());

    int finish() override;

private:
    std::unique_ptr<Chassis> chassis_;
    std::unique_ptr<enip::Assemblies> assemblies_;
    std::optional<AdapterLink> link_;
};

} // namespace mcm
