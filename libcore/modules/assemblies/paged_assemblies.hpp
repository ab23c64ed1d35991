#pragma once

#include "modules/assemblies/module_assemblies.hpp"

namespace mcm::bp {

/// Turns images that repeat at each RPI into exchanges that happen once.
///
/// Each side acts when the other's block id changes, and holds its image until then. Where the module would show
/// one id twice in a row, or ask for the id that the processor already holds, a spacer block goes in between.
class PagedAssemblies final : public ModuleAssemblies {
public:
    /// To every module this is a block without data, or none of its own.
    static constexpr int spacer_id = -999;

    PagedAssemblies(PagedMvi& module, Notify notify) : ModuleAssemblies(module), notify_(std::move(notify)) {}

    enip::Sizes sizes() override { return {module().geometry().input, module().geometry().output}; }
    Words input(Instant now) override;
    void connected() override { is_new_connection_ = true; }
    void take(Words output, Instant now) override;

private:
    bool is_leftover(Words output, bool all_zeros);
    void exchange(Words output);
    void follow_boot();
    void show_next();
    void show_spacer();
    int wanted_id();

    Notify notify_;
    WordBuffer shown_;
    /// The id of the image that is shown, and of the output that was last acted on or passed over.
    std::optional<int> shown_id_;
    std::optional<int> held_id_;
    std::size_t boots_ = 0;
    /// No image has come in run mode on this connection.
    bool is_new_connection_ = true;
    /// The output has been all zeros since run mode began, which leaves the block before them as the one held.
    bool is_blank_ = false;
    /// When to give up waiting for the ladder to replace a leftover, and prompt it with a spacer.
    Instant prompt_at_ = never;
};

} // namespace mcm::bp
