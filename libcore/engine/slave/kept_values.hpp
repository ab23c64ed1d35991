#pragma once

#include "base/time.hpp"
#include "engine/slave/unit_tables.hpp"

#include <map>

namespace mcm {

/// The values that clients and feeds have given to slaves, as a journal that outlives the program. It is JSON
/// lines: a heading, then a line for each change. When it has grown to twice its need, it is replaced by the latest
/// values.
class KeptValues {
public:
    class File {
    public:
        virtual ~File() = default;
        /// Each either does it all, or leaves the file as it was.
        virtual Result<> append(std::string_view text) = 0;
        virtual Result<> replace(std::string_view text) = 0;
        /// False if somebody has removed or changed it.
        virtual bool is_intact() const { return true; }
    };

    /// Where values lie. Without a port, at a word or bit of the database.
    struct Place {
        std::string port{};
        /// Absent for the tables that the port's units share.
        std::optional<Unit> unit{};
        Table table = Table::holding;
        /// The values are two to an address.
        bool enron = false;
        /// If not 0, the addresses are records of this file.
        std::uint16_t file = 0;

        auto operator<=>(const Place&) const = default;
    };

    explicit KeptValues(File& file) : file_(file) {}

    /// Takes in what the file holds, and returns how many of its bytes count. A torn end does not.
    Result<std::size_t> load(std::string_view text);

    /// When values were fed: the start of 1970 if they have gone stale since, and absent if a client wrote them.
    using FedAt = std::optional<WallTime>;

    /// Writes the file anew, if it has grown too large or is no longer intact.
    Result<> mend();

    /// If this fails, the values are not kept.
    Result<> keep(const Place& place, std::size_t address, Words values, FedAt fed_at = {});
    Result<> keep(const Port& port, UnitTables& tables, Unit unit, Address address, Words values,
                  FedAt fed_at = {});

    /// Puts the values back, oldest first, and returns how many have no place now. `on_restored` is told of each
    /// run.
    std::size_t restore(Database& database, const std::function<UnitTables*(const std::string& port)>& tables_of,
                        const std::function<void(Database&, const Region&, FedAt)>& on_restored = {}) const;

private:
    struct Run {
        const Place* place;
        std::size_t address;
        WordBuffer values;
        FedAt fed_at;
    };

    struct Kept {
        std::uint64_t change = 0;
        std::uint16_t value = 0;
        FedAt fed_at;
    };

    Result<> load_line(std::string_view line);
    void remember(const Place& place, std::size_t address, Words values, FedAt fed_at);
    std::vector<Run> runs() const;

    File& file_;
    /// By place, and by address; for Enron, twice that.
    std::map<Place, std::map<std::size_t, Kept>> values_;
    std::uint64_t changes_ = 0;
    std::size_t size_ = 0;
    std::size_t largest_ = 0;
};

} // namespace mcm
