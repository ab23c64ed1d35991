#pragma once

#include "base/style.hpp"

// What every program needs of its surroundings.

namespace mcm {

/// To be called first. A closed pipe or a full disk becomes an error to handle and not a signal; the limit on
/// descriptors is raised as far as allowed; and closed standard streams are plugged, so that no socket takes their
/// number and receives our records.
void prepare_process();

/// Whether whoever started the program had it ignore that signal, as nohup(1) does.
bool is_ignored(int signal);

bool is_terminal(int fd);

/// On a terminal, unless NO_COLOR is set or TERM is dumb.
bool wants_color(int fd);

ScreenSize screen_size(int fd);

/// Whether standard output is a file that already has content.
bool output_has_content();

/// A line of progress on standard error, if that is a terminal. It is wiped when it goes.
class Progress {
public:
    Progress() = default;
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress() { clear(); }

    void show(std::string_view text);
    void clear();

private:
    bool enabled_ = is_terminal(2);
    bool shown_ = false;
};

} // namespace mcm
