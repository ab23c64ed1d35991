#pragma once

#include "modules/backplane/paged_mvi.hpp"
#include "protocol/ethernet_ip/assemblies.hpp"

// A module behind an EtherNet/IP adapter.

namespace mcm::bp {

enum class Mapping : std::uint8_t {
    paged, ///< The assemblies are the module's images.
    flat,  ///< The assemblies are the read and write areas.
};

/// Says why a file cannot be offered in this way, if it cannot.
Result<> check_mapping(const Config& config, Mapping mapping);
enip::Sizes assembly_sizes(const Config& config, Mapping mapping);

/// What both mappings share. The module is out of run mode until a processor says otherwise.
class ModuleAssemblies : public enip::Assemblies {
public:
    using Notify = std::function<void(const std::string&)>;

    explicit ModuleAssemblies(PagedMvi& module) : module_(module) { set_run_mode(false); }

    void idle() final { set_run_mode(false); }
    void missed() final { module_.note_failure(); }

protected:
    PagedMvi& module() const { return module_; }
    void set_run_mode(bool run) {
        if (module_.in_run_mode() != run)
            module_.set_run_mode(run);
    }

private:
    PagedMvi& module_;
};

/// The module's file must have passed check_mapping.
std::unique_ptr<enip::Assemblies> make_assemblies(Mvi& module, Mapping mapping, ModuleAssemblies::Notify notify);

} // namespace mcm::bp
