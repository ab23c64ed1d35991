#pragma once

#include "base/style.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

/// Standard output, which never blocks the loop. What the reader has not taken waits here; it is for the writer to
/// stop producing while `congested`.
class Output {
public:
    /// Where it leads.
    struct Target {
        bool is_terminal = false;
        bool wants_color = false;
        /// It is a file that already has content.
        bool has_content = false;
    };

    virtual ~Output() = default;

    /// Append whole lines to this, then flush.
    virtual std::string& buffer() = 0;
    virtual void flush() = 0;

    virtual std::size_t backlog() const = 0;
    virtual bool congested() const = 0;
    /// The errno of a write that failed, or 0.
    virtual int error() const = 0;

    virtual Target target() const = 0;
    virtual ScreenSize screen() const = 0;
};

/// See Process::open_output.
std::unique_ptr<Output> open_standard_output(Loop& loop, const std::function<void()>& on_change);

} // namespace mcm
