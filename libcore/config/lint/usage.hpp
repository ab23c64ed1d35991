#pragma once

#include "config/model/model.hpp"

namespace mcm {

/// Someone's use of a range of the database.
struct Usage {
    enum class Kind : std::uint8_t {
        read_command,  ///< Fills it.
        write_command, ///< Sends it.
        status_table,  ///< Fills it.
        write_area,    ///< The processor fills it.
        read_area,     ///< The processor takes it.
        slave_table,   ///< Clients read it, and may write it.
        slave_tag,
    };
    Kind kind;
    Region region;
    /// "meters command 3".
    std::string who;
    /// "unit 1, hr:256".
    std::string detail{};
    Position position{};
    const Command* command = nullptr;
    /// For a slave's table or tag.
    bool writable = false;
    const Tag* tag = nullptr;

    bool fills() const {
        return kind == Kind::read_command || kind == Kind::status_table || kind == Kind::write_area || writable;
    }
    bool takes() const { return kind == Kind::write_command || kind >= Kind::read_area; }
};

/// Every use that a configuration makes of its database, by address. Ports and commands that are off make none.
std::vector<Usage> database_usage(const Config& config);

} // namespace mcm
