#pragma once

#include "config/model/model.hpp"

namespace mcm {

inline constexpr std::size_t max_backup_bytes = std::size_t{16} << 20U;

/// One whole value that a device is to hold. A value that was read by address is a tag without a name.
struct SavedValue {
    const Port* port = nullptr;
    Tag tag;
    Value value;
    /// It is one register of a read that had no type, and so may be part of a longer value.
    bool is_bare_register = false;

    /// The tag's name, or "unit 1, hr:10".
    std::string label() const;
};

/// What `read` printed, checked from end to end.
struct Backup {
    /// In the order of the file.
    std::vector<SavedValue> values;
    /// By the reason for it, what cannot be restored.
    std::map<std::string, std::vector<std::string>> left_alone;
};

// `unit` takes the place of the one unit that the values are of. An error names its line.

/// For records of tags, which it finds among the file's.
Result<Backup> read_backup(std::string_view text, const Config& config, std::optional<Unit> unit);
/// For records of reads by address. It makes the port read no more at once than those did, and in the same width.
Result<Backup> read_backup(std::string_view text, Port& port, std::optional<Unit> unit);

} // namespace mcm
