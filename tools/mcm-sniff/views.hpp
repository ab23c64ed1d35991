#pragma once

#include "mcm-sniff/sources.hpp"

namespace mcm {

/// One way of showing what is overheard.
class View {
public:
    virtual ~View() = default;

    virtual Watcher& watcher() = 0;

    /// Asks the source for anything else that this view uses.
    virtual void prepare(SourceContext& /*context*/) {}

    /// The source has ended.
    virtual void finish() {}
};

struct LiveOptions {
    std::string source;
    /// Its traffic comes as it happens.
    bool is_live = true;
    bool only_changes = false;
};

std::unique_ptr<View> records_view(Runtime& runtime, bool only_changes);
/// Throws StartError without a terminal.
std::unique_ptr<View> live_view(Runtime& runtime, const LiveOptions& options);
std::unique_ptr<View> analyzer_view(Runtime& runtime, Duration tick, bool ascii);
std::unique_ptr<View> summary_view(Runtime& runtime);

/// With `live` keys are taken at once; for a file, once it has been read.
std::unique_ptr<View> menu_view(Runtime& runtime, bool live, bool keys_from_stdin);

} // namespace mcm
