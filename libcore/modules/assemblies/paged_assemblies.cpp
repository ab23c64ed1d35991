#include "modules/assemblies/paged_assemblies.hpp"

#include "config/module_formats/image.hpp"

namespace mcm::bp {
namespace {

constexpr Duration ladder_patience = 1s;

} // namespace

Words PagedAssemblies::input(Instant now) {
    follow_boot();
    const bool is_running = module().in_run_mode() && !is_new_connection_;
    // A new connection's first image acknowledges nothing, so a passed write that it saw would be shown twice.
    if (is_running ? now >= prompt_at_
                   : is_new_connection_ && shown_id_ && module().would_acknowledge(*shown_id_)) {
        show_spacer();
    } else if (!is_running && shown_id_ != spacer_id) {
        // The block may have waited for hours, and the ladder will take it as current.
        module().refresh_input();
        shown_ = module().input().words();
    }
    return shown_;
}

void PagedAssemblies::take(Words output, Instant now) {
    follow_boot();
    const int id = as_signed(output.front());
    const bool all_zeros = std::ranges::all_of(output, [](std::uint16_t word) { return word == 0; });
    const bool leftover = is_leftover(output, all_zeros);
    is_blank_ = all_zeros && (leftover || is_blank_);
    is_new_connection_ = false;
    set_run_mode(true);
    if (leftover) {
        if (id != 0 && id != spacer_id)
            notify_(fmt::format("passed over block {}, which the processor held from before it connected", id));
        held_id_ = is_blank_ ? held_id_.value_or(id) : id;
        prompt_at_ = now + ladder_patience;
        return;
    }
    if (shown_id_ == spacer_id && id == spacer_id) {
        held_id_ = id;
        prompt_at_ = never;
        module().refresh_input();
        return show_next();
    }
    // Behind a spacer there may be a write that the processor has not seen, and so cannot acknowledge.
    if (is_blank_ || id == held_id_ || (shown_id_ == spacer_id && module().would_acknowledge(id)))
        return;
    held_id_ = id;
    if (id != spacer_id)
        exchange(output);
}

/// Whether the first image in run mode is one that the ladder did not write in answer to ours. It may be a blank
/// tag, whose zeros look like block 0, or a command or acknowledgement meant for an earlier process.
bool PagedAssemblies::is_leftover(Words output, bool all_zeros) {
    if (module().in_run_mode() && !is_new_connection_)
        return false;
    if (all_zeros)
        return true;
    const int id = as_signed(output.front());
    if (!is_new_connection_ || id == held_id_)
        return false;
    return id != (shown_id_ == spacer_id ? spacer_id : wanted_id()) ||
           (id != spacer_id && module().would_acknowledge(id));
}

void PagedAssemblies::exchange(Words output) {
    prompt_at_ = never;
    const std::uint64_t errors = module().blocks().errors;
    if (!module().exchange({output.begin(), output.end()}))
        module().count_block(false);
    if (module().blocks().errors > errors)
        notify_(fmt::format("refused block {}", as_signed(output.front())));
    boots_ = module().boots();
    show_next();
}

/// After a boot that the processor did not ask for, what it sends next still answers the image from before.
void PagedAssemblies::follow_boot() {
    if (std::exchange(boots_, module().boots()) == module().boots())
        return;
    if (shown_id_ && held_id_)
        return show_spacer();
    shown_id_.reset();
    show_next();
}

void PagedAssemblies::show_next() {
    const Block& next = module().input();
    if (next.id() == shown_id_ || wanted_id() == held_id_)
        return show_spacer();
    shown_ = next.words();
    shown_id_ = next.id();
}

/// The other words stay as they were, for a ladder that copies status from every image.
void PagedAssemblies::show_spacer() {
    shown_.resize(module().geometry().input);
    shown_[module().layout().id_word] = shown_[1] = static_cast<std::uint16_t>(spacer_id);
    shown_id_ = spacer_id;
    prompt_at_ = never;
}

int PagedAssemblies::wanted_id() {
    const Block& block = module().input();
    return block.type().flow == Flow::module_request ? block.id() : as_signed(block.words()[1]);
}

} // namespace mcm::bp
