#pragma once

#include "base/style.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

/// Standard output, or another pipe or device, which never blocks the loop. What the reader has not taken waits
/// here; it is for the writer to stop producing while `congested`.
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
    /// How many bytes have left here since the start.
    virtual std::uint64_t taken() const = 0;
    virtual bool congested() const = 0;
    /// From now on, a pipe fails as soon as its reader has gone, and not only when it is next written to.
    virtual void watch_reader() {}
    /// The errno of a write that failed, or 0.
    virtual int error() const = 0;

    virtual Target target() const = 0;
    virtual ScreenSize screen() const = 0;
};

/// See Process::open_output.
std::unique_ptr<Output> open_system_output(Loop& loop, const std::string& path,
                                           const std::function<void()>& on_change);

} // namespace mcm
