#include "modules/assemblies/module_assemblies.hpp"

#include "config/plan/usage.hpp"
#include "modules/assemblies/flat_assemblies.hpp"
#include "modules/assemblies/paged_assemblies.hpp"
#include "modules/catalog/modules.hpp"

namespace mcm::bp {
namespace {

/// A word that has two sources would pass for the processor's, or have a good bit over another device's value.
Result<> check_single_sources(const Config& config) {
    const Usage* reaching = nullptr;
    const std::vector<Usage> uses = database_usage(config);
    for (const Usage& use : uses) {
        if (use.kind != Usage::Kind::read_command && use.kind != Usage::Kind::status_table &&
            use.kind != Usage::Kind::write_area)
            continue;
        if (reaching != nullptr && reaching->region.overlaps(use.region))
            return fail("with --flat a word has one source, but {} and {} both fill {}; move one", reaching->who,
                        use.who, describe(use.region));
        if (reaching == nullptr || use.region.end_bit() > reaching->region.end_bit())
            reaching = &use;
    }
    return {};
}

Result<> check_flat(const Config& config) {
    if (!is_generic(config.profile()))
        return fail(
            R"(--flat is for the generic profile, and the file is for {}; leave out --flat, or set profile = "generic")",
            config.profile().name);
    if (config.backplane.initialize)
        return fail("--flat has no blocks to carry start-up data; remove initialize, or leave out --flat");
    for (const Port& port : config.ports)
        if (port.enabled && port.slave.pass_through != PassThrough::off)
            return fail(
                "--flat has no blocks to pass port {}'s writes through; remove pass_through, or leave out --flat",
                port.name);
    const FlatLayout layout(config);
    const enip::Sizes sizes = layout.sizes();
    if (sizes.input > enip::largest_sizes.input)
        return fail("the read area and its {} status words make {} words, and an input assembly holds {}; lower "
                    "read_count, or leave out --flat",
                    sizes.input - layout.all_good_word(), sizes.input, enip::largest_sizes.input);
    if (sizes.output > enip::largest_sizes.output)
        return fail(
            "the write area has {} words, and an output assembly holds {}; lower write_count, or leave out --flat",
            sizes.output, enip::largest_sizes.output);
    return check_single_sources(config);
}

} // namespace

Result<> check_mapping(const Config& config, Mapping mapping) {
    if (config.profile().delivery == Delivery::m0_image)
        return fail(R"(an {} has no images to offer: its SLC processor reads and writes M0 and M1 files at will, )"
                    R"(which cyclic I/O cannot carry; set profile = "generic")",
                    config.profile().name);
    return mapping == Mapping::flat ? check_flat(config) : check_areas(config);
}

enip::Sizes assembly_sizes(const Config& config, Mapping mapping) {
    if (mapping == Mapping::flat)
        return FlatLayout(config).sizes();
    const Geometry images =
        layout_of(config.profile()).geometry(static_cast<std::size_t>(config.backplane.block_size));
    return {images.input, images.output};
}

std::unique_ptr<enip::Assemblies> make_assemblies(Mvi& module, Mapping mapping, ModuleAssemblies::Notify notify) {
    auto& paged = dynamic_cast<PagedMvi&>(module);
    if (mapping == Mapping::flat)
        return std::make_unique<FlatAssemblies>(paged);
    return std::make_unique<PagedAssemblies>(paged, std::move(notify));
}

} // namespace mcm::bp
