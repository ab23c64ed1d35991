#pragma once

#include "modules/assemblies/flat_layout.hpp"
#include "modules/assemblies/module_assemblies.hpp"

namespace mcm::bp {

/// The read and write areas as assemblies, whole in every packet.
class FlatAssemblies final : public ModuleAssemblies {
public:
    explicit FlatAssemblies(PagedMvi& module);
    ~FlatAssemblies() override { module().protect({}); }
    FlatAssemblies(const FlatAssemblies&) = delete;
    FlatAssemblies& operator=(const FlatAssemblies&) = delete;

    enip::Sizes sizes() override { return layout().sizes(); }
    Words input(Instant now) override;
    void connected() override {}
    void take(Words output, Instant now) override;

private:
    const FlatLayout& layout();
    bool is_good(const FlatLayout::Source& source, Instant now);

    std::optional<FlatLayout> layout_;
    /// The boot whose configuration the layout points into.
    std::size_t boots_ = 0;
    WordBuffer image_;
    std::uint16_t heartbeat_ = 0;
};

} // namespace mcm::bp
