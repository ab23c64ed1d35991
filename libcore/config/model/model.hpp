#pragma once

#include "base/shared_optional.hpp"
#include "config/model/origin.hpp"
#include "config/model/profile.hpp"
#include "data/database/codec.hpp"
#include "data/database/condition.hpp"
#include "data/database/database.hpp"
#include "data/database/swap.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/network.hpp"
#include "protocol/modbus/operation.hpp"

#include <map>

// A configuration as its file gives it. keys.cpp describes each field. Numbers are kept wide, so that the
// linter can report one that is out of range; the engines only ever get a configuration that passed.

namespace mcm {

enum class Role : std::uint8_t { master, slave };
enum class Enable : std::uint8_t { off, continuous, on_change, event };
enum class PassThrough : std::uint8_t { off, unformatted, formatted, swapped };

enum class OnStale : std::uint8_t { exception, last };
inline constexpr std::array<std::string_view, 2> on_stale_names{"exception", "last"};
inline constexpr std::array<std::string_view, 2> role_names{"master", "slave"};
inline constexpr std::array<std::string_view, 4> enable_names{"off", "continuous", "on-change", "event"};
inline constexpr std::array<std::string_view, 4> pass_through_names{"off", "unformatted", "formatted", "swapped"};

/// A database address for a table of ours, or -1 for none, as the modules have it.
inline constexpr int no_pointer = -1;

struct Command {
    Enable enable = Enable::continuous;
    int unit = 1;
    int function = 3;
    int address = 0;
    int count = 1;
    std::optional<int> db;
    Swap swap = Swap::none;
    Duration interval = 1s;
    Value on_error;
    Value unused_override;
    std::optional<bool> enron;
    std::optional<Endpoint> link;
    /// In the port's devices.
    std::optional<int> device;
    std::string comment;
    std::vector<std::string> allow;
    /// No key sets this. A module keeps a bad row in its list, never runs it, and shows this as its status.
    Status fault = Status::ok;
    Origin origin;

    bool operator==(const Command&) const = default;
    /// It is a bad row, and some of its values are stand-ins for ones that could not be read.
    bool is_garbled() const { return fault != Status::ok && origin.any_refused(); }
};

/// A simulated value, as a function of time.
struct Signal {
    enum class Kind : std::uint8_t { ramp, sine, counter, walk };

    Kind kind = Kind::ramp;
    std::optional<double> from;
    std::optional<double> to;
    std::optional<Duration> period;
    std::optional<double> step;
    int seed = 0;

    bool operator==(const Signal&) const = default;
};

inline constexpr std::array<std::string_view, 4> signal_names{"ramp", "sine", "counter", "walk"};

struct Tag {
    std::string name;
    std::optional<int> unit;
    /// Of a value whose registers lie apart, that of its least significant word.
    Address address;
    /// All the registers of such a value, in the order of the file.
    SharedOptional<std::vector<Address>> registers_apart;
    Codec codec;
    /// The register that holds a power of ten for the value.
    std::optional<Address> scale_factor;
    /// The register or bit that is 0 while the value is not to be believed.
    std::optional<Address> valid_if;
    SharedOptional<Condition> valid;
    std::string uom;
    Duration interval = 1s;
    double deadband = 0;
    Value value;
    SharedOptional<Signal> signal;
    Value min;
    Value max;
    bool read_only = false;
    bool writable = false;
    SharedOptional<Endpoint> link;
    std::string comment;
    std::vector<std::string> allow;
    /// No key sets these. For a tag that comes from one of its port's devices: which, and how much of the name is
    /// the device's.
    std::optional<std::uint32_t> device;
    std::uint32_t device_length = 0;
    Origin origin;

    bool operator==(const Tag&) const = default;
    void drop_slave_keys() {
        value = {};
        signal = {};
    }
    /// The words that lie together at its address.
    std::size_t words_at_address() const { return registers_apart ? 1 : codec.type.words(); }
    /// Where each run of its words starts.
    std::span<const Address> addresses() const {
        return registers_apart ? std::span(*registers_apart) : std::span(&address, 1);
    }
    /// The other registers on which a reading depends: its words that lie apart, its scale factor and `valid_if`.
    std::vector<Address> companions() const;
    /// Whether the same device would give both tags the same value.
    bool reads_like(const Tag& other) const;

    bool has_limits() const { return !is_null(min) || !is_null(max); }
    std::string_view device_name() const { return std::string_view(name).substr(0, device_length); }
};

struct Offsets {
    int holding = 0;
    int input = 0;
    int coil = 0;
    int discrete = 0;

    bool operator==(const Offsets&) const = default;
    int of(Table table) const {
        return std::array{holding, input, coil, discrete}[static_cast<std::size_t>(table)];
    }
};

struct Enron {
    bool enabled = true;
    int start = 7000;
    int offset = 0;

    bool operator==(const Enron&) const = default;
};

/// How many unused addresses a planned read may cross.
struct MaxGap {
    int addresses = 0;
    /// As many as take less time than another request would.
    bool automatic = false;

    auto operator<=>(const MaxGap&) const = default;
};

/// What a template says of a whole device, and a device may override.
struct DeviceKeys {
    std::optional<Order> order;
    std::optional<Duration> interval;
    std::optional<MaxGap> max_gap;
    std::optional<int> max_count;
    std::optional<QuirkSet> quirks;

    bool operator==(const DeviceKeys&) const = default;
};

/// A file that describes a kind of device.
struct Template {
    std::string comment;
    DeviceKeys keys;
    std::vector<Tag> tags;
    Origin origin;
};

/// A [[port.device]]: one unit or several alike, and on Modbus Plus an entry of the node's device table.
struct RemoteDevice {
    std::string name;
    std::string comment;
    std::vector<int> route;
    std::optional<Endpoint> link;
    UnitSet unit = UnitSet().set(1);
    std::string template_name;
    /// Patterns for the template's tags that it has. None means all.
    std::vector<std::string> chosen;
    DeviceKeys keys;
    /// Tags of its own, and changes to the template's.
    std::vector<Tag> tags;
    /// No key sets this: `keys`, and for the rest the template's.
    DeviceKeys in_effect;
    int global_length = 0;
    int global_db = 0;
    Origin origin;

    bool operator==(const RemoteDevice&) const = default;
};

/// What a port has as a Modbus Plus node.
struct PlusSettings {
    std::optional<int> node;
    int paths = 8;
    bool plc = false;
    int global_length = 0;
    Duration global_interval{};
    Duration global_timeout = 1s;
    std::vector<int> input_map;

    bool operator==(const PlusSettings&) const = default;
};

/// The paths of a port's certificate, its key, and the authorities that it trusts.
struct TlsFiles {
    std::string cert;
    std::string key;
    std::string ca;

    auto operator<=>(const TlsFiles&) const = default;
};

/// An entry of a slave port's `forward`.
struct ForwardRule {
    std::string port;
    std::optional<UnitSet> unit{};
    /// What the first of those units becomes. The others keep their distance from it.
    std::optional<int> to_unit{};

    bool operator==(const ForwardRule&) const = default;
};

/// How a port of either role drives its serial line.
struct LineSettings {
    std::optional<Duration> rts_on;
    std::optional<Duration> rts_off;
    bool cts = false;
    bool echo = false;
    std::optional<Duration> guard_band;
    Duration inter_character{};
    Duration lock_timeout = 10s;
    bool rts_invert = false;

    bool operator==(const LineSettings&) const = default;
    bool drives_rts() const { return rts_on || rts_off || cts || rts_invert; }
};

/// How a port asks.
struct MasterSettings {
    Duration timeout = 1s;
    int retries = 0;
    int error_delay = 0;
    Duration command_error_delay{};
    int error_pointer = no_pointer;
    int slave_status_pointer = no_pointer;
    Duration command_delay{};
    Duration unit_delay{};
    Duration connect_delay{};
    Duration turnaround = 100ms;
    std::optional<Duration> late_reply;
    int in_flight = 1;
    bool keep_open = true;
    /// No key sets this. A module closes a master's connection that has been idle this long.
    std::optional<Duration> longest_idle;
    bool listen = false;
    std::string greeting;
    std::optional<int> local_port;
    MaxGap max_gap;
    int max_count = 2000;
    bool bits_start_commands = false;

    bool operator==(const MasterSettings&) const = default;
};

/// How long a client's request or an order by MQTT may wait for its link.
inline constexpr Duration usual_max_wait = 5s;

/// How a port answers.
struct SlaveSettings {
    std::optional<UnitSet> unit;
    std::optional<Offsets> offsets;
    Duration response_delay{};
    PassThrough pass_through = PassThrough::off;
    bool read_only = false;
    bool strict = false;
    std::optional<std::vector<std::string>> writers;
    Duration idle_timeout = 10min;
    Duration max_wait = usual_max_wait;
    std::optional<int> max_connections;
    bool pty = false;
    std::optional<OnStale> on_stale;
    std::optional<Duration> stale_after;
    std::vector<ForwardRule> forward;

    bool operator==(const SlaveSettings&) const = default;
};

struct Port {
    std::string name;
    std::optional<int> number;
    Role role = Role::master;
    std::optional<Endpoint> link;
    bool enabled = true;
    std::optional<Enron> enron;
    int status_pointer = no_pointer;
    QuirkSet quirks;
    TlsFiles tls;
    std::vector<Network> allow;

    LineSettings line;
    MasterSettings master;
    SlaveSettings slave;
    PlusSettings plus;

    std::vector<Command> commands;
    std::vector<RemoteDevice> devices;
    /// No key sets this: the devices' quirks, by a master's link as text, and unit.
    std::map<std::pair<std::string, Unit>, QuirkSet> device_quirks;

    /// Its own, and then those of its devices.
    std::vector<Tag> tags;
    Origin origin;

    bool operator==(const Port&) const = default;

    bool is_master() const { return role == Role::master; }
    /// A Modbus Plus node is master and slave at once. Its role says only whether its tags are polled or served.
    bool is_node() const { return link && link->is_plus(); }
    bool polls() const { return is_master() || is_node(); }
    bool serves() const { return !is_master() || is_node(); }
    /// Those of the port, and of the device at that place.
    QuirkSet quirks_of(const Endpoint& at, Unit device) const {
        return device_quirks.empty() ? quirks : quirks | own_quirks(at, device);
    }
    QuirkSet own_quirks(const Endpoint& at, Unit device) const;
    /// Those of the port and of all its devices.
    QuirkSet all_quirks() const;
    /// Whether any of its links is tls://.
    bool uses_tls() const;
    MaxGap max_gap_of(const Tag& tag) const;
    std::size_t max_count_of(const Tag& tag) const;
    /// The tag's own, or else the port's.
    const std::optional<Endpoint>& link_for(const Tag& tag) const { return tag.link ? tag.link.get() : link; }
    Endpoint link_of(const Tag& tag) const { return link_for(tag).value_or(Endpoint{}); }
    Unit unit_of(const Tag& tag) const {
        return tag.unit ? static_cast<Unit>(*tag.unit) : is_master() ? Unit::usual : first_unit(units());
    }
    UnitSet units() const { return slave.unit.value_or(UnitSet().set(mcm::number(Unit::usual))); }
    std::optional<std::uint16_t> enron_start() const;

    /// Whether a register at this place holds two words. Enron addressing is for holding registers alone.
    Width width_at(Address address) const;
};

struct Module {
    std::string name;
    const Profile* profile = &generic_profile();
    int status_pointer = no_pointer;
    std::optional<int> database_size;
    ValueNames identification;
    std::vector<std::string> allow;
    Origin origin;

    bool operator==(const Module&) const = default;
};

struct Backplane {
    int read_start = 0;
    int read_count = 0;
    int write_start = 0;
    int write_count = 0;
    int block_size = 60;
    int fail_count = 0;
    bool initialize = false;
    Origin origin;

    bool operator==(const Backplane&) const = default;

    Region read_area() const { return word_region(read_start, read_count); }
    Region write_area() const { return word_region(write_start, write_count); }
};

/// What a .CFG file had that means nothing here, kept so that export can put it back.
struct ExtraSection {
    std::string name;
    std::vector<std::pair<std::string, std::string>> settings{};
    std::vector<std::string> rows{};

    bool operator==(const ExtraSection&) const = default;
};

struct Config {
    Module module;
    Backplane backplane;
    std::vector<Port> ports;
    /// By name, and within each by key.
    std::vector<ExtraSection> extra;

    bool operator==(const Config&) const = default;

    const Profile& profile() const { return *module.profile; }

    /// The words that commands and areas may use, and all that the database has.
    std::size_t user_words() const;
    std::size_t database_words() const;

    /// Where each port sits in its module, from 0: a serial module's port number less one, or a network module's
    /// client number, with its Modbus/TCP server and then its other server after the last client.
    std::vector<std::size_t> slots() const;

    /// Whether a slave port's four tables all lie on the database.
    bool overlays(const Port& port) const { return port.slave.offsets || profile().habits.overlays_tables; }
};

/// Whether a command or an event can use this function.
constexpr bool is_list_function(int function, const Profile& profile) {
    return (function >= 1 && function <= 6) || function == 15 || function == 16 ||
           (function == 7 && profile.has_function_7);
}

/// Null if the command names none, or one that the port does not have.
const RemoteDevice* device_of(const Command& command, const Port& port);
/// Where a command goes, if not to its port's link.
std::optional<Endpoint> own_link(const Command& command, const Port& port);

/// What a command puts on the wire. A bad row, which is never sent, counts as a read of one register.
Operation operation_of(const Command& command, const Port& port, const Profile& profile);

/// The part of the database that a command fills or sends, if it has a `db`.
std::optional<Region> region_of(const Command& command, const Port& port, const Profile& profile);

/// The registers or bits that a tag takes at each of its addresses.
std::size_t registers_of(const Tag& tag, const Port& port);

/// Refuses a value that is outside the tag's min and max.
Result<> check_range(const Tag& tag, const Value& value);

/// The value to write for one that a user gave, which may be a name. Refuses what the tag does not allow, and what
/// its type cannot hold if that is known without its scale factor.
Result<Value> value_to_write(const Tag& tag, const Value& given);

/// The registers to write for a value. `factor` is what the register of its scale factor holds. Refuses one that is
/// out of range once it is rounded to what they hold.
Result<WordBuffer> words_to_write(const Tag& tag, const Value& value, std::uint16_t factor = 0);

} // namespace mcm
