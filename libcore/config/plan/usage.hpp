#pragma once

#include "config/model/gateway.hpp"
#include "data/database/ledger.hpp"

namespace mcm {

// Who uses each bit that a file serves or stores, and whose it is. The linter, `mcm-cfg map`, the adapter and the
// gateway all go by this one list.

/// Which copy of which table. Slave ports share theirs, but for the units that have their own. The default is the
/// database.
struct Store {
    const Port* port = nullptr;
    Unit unit{};
    Table table = Table::holding;

    auto operator<=>(const Store&) const = default;
};

/// Someone's use of a range of a store.
struct Usage {
    enum class Kind : std::uint8_t {
        read_command,  ///< Fills it.
        write_command, ///< Sends it.
        status_table,  ///< Fills it.
        write_area,    ///< The processor fills it.
        copy,          ///< A master's registers are shown there, at their own unit and address.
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

    Store store{};
    /// The port that has the command or the tag, or shows the copy.
    const Port* port = nullptr;
    /// The request of a command or a copy.
    Operation operation{};
    /// Tells the links and tables of copies apart.
    std::size_t source = 0;
    Owner owner = Owner::clients;
    /// Something else that fills the same bits, so that nobody can tell whose value they hold. It is given for
    /// tags and copies, as in "command 3 of port meters".
    std::string rival{};

    bool fills() const {
        return kind == Kind::read_command || kind == Kind::status_table || kind == Kind::write_area || writable;
    }
    bool takes() const { return kind == Kind::write_command || kind >= Kind::read_area; }
    /// Of a tag that has part of a register, that part.
    Region own_bits() const;
};

/// By store and address. Ports and commands that are off make no use.
std::vector<Usage> all_usage(const Config& config);

/// Those of the database, less the copies.
std::vector<Usage> database_usage(const Config& config);

/// Sets the `rival` of each use that has one. They are in the order of `all_usage`.
void find_rivals(std::span<Usage> uses, const TagSources& sources);

/// The bits that are a tag's own, among the registers or in the coil where it is served.
Region bits_of(const Tag& tag, const Region& place);

/// The most that one command may have under that profile.
std::size_t max_count(const Operation& operation, const Profile& profile);

/// Whether the command's function, address, count and db were all accepted and make a valid request.
bool is_sound(const Command& command, const Port& port, const Config& config);

} // namespace mcm
