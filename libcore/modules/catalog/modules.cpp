#include "modules/catalog/modules.hpp"

#include "config/module_formats/image.hpp"
#include "modules/mbp/module.hpp"
#include "modules/mnetc/module.hpp"
#include "modules/mvi46/module.hpp"
#include "modules/mvi69/module.hpp"
#include "modules/mvi94/module.hpp"

namespace mcm::bp {
namespace {

struct Model {
    std::string_view profile;
    const Layout& (*layout)();
    std::unique_ptr<Mvi> (*make)(Rack&, bool);
};

constexpr auto models = std::to_array<Model>({
    {"generic", mvi69_layout, make_mvi69},
    {"mvi46-mcm", mvi46_layout, make_mvi46},
    {"mvi94-mcm", mvi94_layout, make_mvi94},
    {"mvi69e-mbs", mvi69_layout, make_mvi69},
    {"mvi69-mcm", mvi69_layout, make_mvi69},
    {"mvi56e-mnetc", mnetc_layout, make_mnetc},
    {"mvi56-mbp", mbp_layout, make_mbp},
});

const Model& model_of(const Profile& profile) {
    return *std::ranges::find(models, profile.name, &Model::profile);
}

} // namespace

const Layout& layout_of(const Profile& profile) {
    return model_of(profile).layout();
}

Result<> check_areas(const Config& file) {
    const Backplane& areas = file.backplane;
    if (file.profile().habits.has_fixed_block_sizes)
        return {};
    if (areas.block_size < 60 || areas.block_size > 240)
        return fail("block_size is {}; give 60 to 240", areas.block_size);
    const int most = mvi69_layout().find("data")->last * areas.block_size;
    if (std::max(areas.read_count, areas.write_count) > most)
        return fail("blocks of {} words page areas of up to {}; raise block_size", areas.block_size, most);
    return {};
}

std::unique_ptr<Mvi> make_module(Rack& rack, bool configured) {
    const Profile& profile = rack.file().profile();
    return model_of(profile).make(rack, !configured && is_configured_by_processor(profile));
}

std::unique_ptr<Processor> make_processor(Mvi& module, Rack& rack, Recorder& recorder) {
    auto* paged = dynamic_cast<PagedMvi*>(&module);
    return paged != nullptr ? make_processor(*paged, rack, recorder)
                            : make_processor(dynamic_cast<Mvi46&>(module), rack, recorder);
}

} // namespace mcm::bp
