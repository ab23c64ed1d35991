#include "app/chassis/adapter_program.hpp"

#include "io/process/log.hpp"
#include "modules/assemblies/flat_layout.hpp"

namespace mcm {

AdapterProgram::AdapterProgram(Options options, std::unique_ptr<Process> process)
    : Program({.format = options.format, .pace = Pace::log, .never_drops = true}, std::move(process)) {
    const bp::Mapping mapping = options.flat ? bp::Mapping::flat : bp::Mapping::paged;
    options.chassis.waits_for_values = true;
    options.chassis.check = [this, mapping](const Config& file) {
        const Result<> fits = bp::check_mapping(file, mapping);
        return fits && chassis_ && mapping == bp::Mapping::flat
                   ? bp::check_same_places(chassis_->host().file(), file)
                   : fits;
    };
    chassis_ = std::make_unique<Chassis>(runtime(), options.chassis);
    assemblies_ =
        bp::make_assemblies(chassis_->module(), mapping, [](const std::string& message) { say(message); });

    AdapterLink::Options& link = options.link;
    if (const std::string& name = chassis_->host().file().module.name; !name.empty())
        link.adapter.identity.name = name;
    link_.emplace(runtime().loop(), *options.chassis.host.links.factory, *assemblies_, link);
    say(fmt::format("waiting for a scanner on {}, with {} INT of input and {} of output",
                    format_peer(format_ip(link.address), link.adapter.session_port), assemblies_->sizes().input,
                    assemblies_->sizes().output));
    chassis_->host().follow_runtime();
}

int AdapterProgram::finish() {
    const ExitStatus status = chassis_->stop();
    link_.reset();
    assemblies_.reset();
    chassis_.reset();
    return runtime().finish(status);
}

} // namespace mcm
