#pragma once

#include "config/model/model.hpp"
#include "config/plan/tag_reading.hpp"
#include "engine/analyzer/wire_event.hpp"

#include <map>
#include <set>

namespace mcm {

/// Passes on what the user asked to see, and adds the tags that a configuration names.
class RecordFilter final : public Watcher {
public:
    struct Options {
        std::optional<UnitSet> units{};
        /// By function code.
        std::optional<UnitSet> functions{};
        /// Either end of the connection.
        std::optional<IpAddress> host{};
        bool errors_only = false;
        Config config{};
    };

    RecordFilter(Options options, Watcher& next);

    void saw(const WireEvent& event) override;
    void record(const Transaction& transaction) override;
    void record(const Row& row) override;
    using Watcher::record;

private:
    struct NamedValue {
        const Port* port;
        const Tag* tag;
        /// Empty for a tag of a serial line, which is looked for everywhere.
        std::string server;
    };

    bool wants(Unit unit, Function function) const;
    bool wants(std::string_view client, std::string_view server) const;
    void add_tags(const Transaction& transaction);
    void remember(const Transaction& transaction);
    Result<Companion> find_companion(const Tag& tag, Address address, const Transaction& transaction) const;

    Options options_;
    Watcher& next_;
    std::string host_;
    std::multimap<std::pair<Unit, Address>, NamedValue> tags_;
    /// The servers that the configuration names. Any other server might be one of these under another address, so
    /// its traffic is matched against all tags.
    std::vector<std::string> servers_;
    /// Where scale factors and the places of `valid_if` lie, and what each was last seen to hold, by server.
    std::set<std::pair<Unit, Address>> remembered_places_;
    std::map<std::tuple<std::string, Unit, Address>, std::uint16_t> last_seen_;
};

} // namespace mcm
