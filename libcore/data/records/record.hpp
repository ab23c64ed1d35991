#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "data/database/value.hpp"
#include "protocol/modbus/function.hpp"
#include "protocol/modbus/status.hpp"

#include <limits>
#include <vector>

// The records of the stream; mcm-records(5) is their contract. They hold views, which last for one call.

namespace mcm {

/// A value of a Row: one value, a list of numbers, or JSON that is already written.
struct JsonText {
    std::string text;
};
using Cell = std::variant<Value, std::vector<std::int64_t>, JsonText>;

struct Field {
    std::string key;
    Cell cell;
};

/// Any record but the two below, as its type and its fields in order.
struct Row {
    std::string_view type;
    std::vector<Field> fields{};
    /// It is there for the next program, and is left out of every format but JSON.
    bool json_only = false;

    Row& add(std::string_view key, Cell cell) {
        fields.push_back({std::string(key), std::move(cell)});
        return *this;
    }
    /// A field as plain text; empty if there is none.
    std::string text_of(std::string_view key) const;

    Row& text(std::string_view key, std::string_view value) { return add(key, Value(std::string(value))); }
    Row& flag(std::string_view key, bool value) { return add(key, Value(value)); }
    Row& time(std::optional<WallTime> value) { return value ? text("time", format_time(*value)) : *this; }
    Row& ms(std::string_view key, Duration value) {
        return add(key, Value(static_cast<double>(value / 1us) / 1000));
    }
    Row& words(std::string_view key, Words values) {
        return add(key, std::vector<std::int64_t>(values.begin(), values.end()));
    }

    template <std::integral T>
    Row& number(std::string_view key, T value) {
        return add(key, Value(static_cast<std::int64_t>(value)));
    }
};

/// Tells the next program in a pipe of words that changed in the database by no transaction.
inline Row set_record(std::size_t db, Words values) {
    return Row{.type = "set", .json_only = true}.number("db", db).words("values", values);
}

/// The words of a row that carries a run of them, each with its offset. Empty for any other row.
std::vector<std::pair<std::int64_t, std::int64_t>> words_in(const Row& row);

/// The cell as plain text: a list with blanks between its numbers.
std::string format_cell(const Cell& cell);

/// Which scan a reading belongs to, whenever it arrives. Scans are numbered from 1.
struct Scan {
    static constexpr std::uint64_t no_more = std::numeric_limits<std::uint64_t>::max();

    /// 0 for a reading that no poll made.
    std::uint64_t number = 0;
    /// The first later scan that is to wait for this read.
    std::uint64_t next = 1;
};

struct Transaction {
    std::optional<WallTime> time{};
    std::string_view port{};
    /// The command's own endpoint, if it has one.
    std::string_view link{};
    std::string_view client{};
    std::string_view server{};
    std::optional<std::size_t> command{};
    Unit unit = Unit::usual;
    Function function{};
    /// Absent for a function that touches no table.
    std::optional<Address> address{};
    std::size_t count = 0;
    std::optional<std::size_t> db{};
    Words values{};
    /// Each counted register is two of the values.
    bool enron = false;
    /// The values as a type, each taking the same number of registers.
    std::span<const Value> decoded{};
    Status status = Status::ok;
    std::string_view error{};
    std::optional<Duration> elapsed{};
    /// What on_error put in the database.
    Words override_values{};
    /// Whole PDUs, for functions whose fields are not shown.
    Bytes request{};
    Bytes reply{};
    /// Further fields, for JSON alone.
    std::span<const Field> extra{};
    /// A read made for tags. Its tag records say all that a person needs.
    bool planned = false;
    /// Which of the port's repeating requests this is; a live table keeps one line for each.
    std::optional<std::size_t> line{};
    /// In place of an address, for values that lie in no table: "file:4" or "fifo:1246", and the place of the
    /// first.
    std::string_view area{};
    std::size_t first_in_area = 0;
    /// How long the values hold unless they are read again.
    std::optional<Duration> good_for{};
    Scan scan{};

    /// The table or the area; empty if there is neither.
    std::string_view place() const { return address ? name_of(address->table) : area; }
    std::size_t first() const { return address ? address->offset : first_in_area; }
};

struct TagReading {
    std::optional<WallTime> time{};
    std::string_view port{};
    std::string_view name{};
    Unit unit = Unit::usual;
    Address address{};
    Value value{};
    std::string_view uom{};
    Status status = Status::ok;
    /// Why there is no value.
    std::string_view error{};
    std::string_view device{};
    /// What the enumeration or the flags call the value.
    std::optional<std::string> text{};
    /// See Codec::exact_form.
    Value exact{};
    Scan scan{};
    /// How long the value holds unless it is read again.
    std::optional<Duration> good_for{};

    /// The value as it is to be converted to another type.
    const Value& to_convert() const { return is_null(exact) ? value : exact; }
};

/// Where engines send what they have to report.
class Recorder {
public:
    virtual ~Recorder() = default;
    virtual void record(const Transaction& transaction) = 0;
    virtual void record(const TagReading& tag) = 0;
    virtual void record(const Row& row) = 0;
};

/// Drops all that it is not overridden to take.
class SilentRecorder : public Recorder {
public:
    void record(const Transaction& /*transaction*/) override {}
    void record(const TagReading& /*tag*/) override {}
    void record(const Row& /*row*/) override {}
};

/// One value of a transaction, for the formats that give each a line.
struct Point {
    std::size_t address;
    std::optional<std::size_t> db;
    Value value;
    /// The registers that it came from.
    Words words;
};

/// The decoded values if there are any, else the words or bits.
std::vector<Point> points_of(const Transaction& transaction);

} // namespace mcm
