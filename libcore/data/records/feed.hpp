#pragma once

#include "data/database/database.hpp"
#include "data/database/swap.hpp"
#include "data/records/json_reader.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/operation.hpp"

// The records that a feed takes, checked and typed.

namespace mcm {

/// A `set`, or a `transaction` with a `db`.
struct StoreItem {
    Region region;
    WordBuffer values;
    /// The unit of a transaction.
    std::optional<Unit> unit{};
    /// A failed one has values only if they are an override.
    bool failed = false;
    bool was_write = false;
};

/// A `transaction` without a `db`.
struct PlaceItem {
    Unit unit;
    Address address;
    WordBuffer values;
    bool enron = false;
    bool was_write = false;
    /// The port that it came from, in this program or another.
    std::string port{};
    /// For a failed read, which has no values: how many registers or bits it asked for.
    std::size_t failed_count = 0;
};

struct TagItem {
    std::string port;
    std::string name;
    /// Null if the tag failed or has no data.
    Value value;
};

struct EventItem {
    std::string port;
    /// Its width is the port's to decide.
    Operation operation;
    bool has_count = false;
    std::optional<std::size_t> db{};
    Swap swap = Swap::none;
    WordBuffer values{};
    std::optional<Endpoint> link{};
};

struct TriggerItem {
    std::string port;
    std::size_t command;
};

struct SlaveItem {
    std::string port;
    Unit unit;
    bool enabled;
};

using FeedItem = std::variant<StoreItem, PlaceItem, TagItem, EventItem, TriggerItem, SlaveItem>;

/// Empty for a record that asks for nothing: one of an unknown type. Function 23
/// gives two items, the write and then the read.
Result<std::vector<FeedItem>> parse_feed(JsonRecord& record);
/// How long the values of a record hold, if it says.
std::optional<Duration> good_for_in(JsonRecord& record);

/// The values of `count` registers as a table can hold them: of a register of more than two words, the first.
WordBuffer narrowed(Words values, std::size_t count);

} // namespace mcm
