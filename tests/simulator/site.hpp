#pragma once

#include "base/time.hpp"
#include "frames.hpp"

#include <map>

// A site is plain data: what is wired to what, the files that say so, and what will happen. Its parts refer to each
// other by index, so shrinking switches them off and removes none.

namespace mcm::sim {

/// Since the start of the run.
using Time = Duration;

/// A line or a server that has devices behind it.
struct Bus {
    bool is_serial = false;
    Wrapping wrapping = Wrapping::mbap;
    bool echoes = false;
    /// The file says that it does.
    bool has_echo_key = false;
    /// The first bus of the master port that has this one.
    std::size_t port = 0;

    /// Every read then fails, and says why. Nothing may be wrong, but nothing need be good.
    bool is_misconfigured() const { return echoes && !has_echo_key; }
};

struct Device {
    std::size_t bus = 0;
    int unit = 1;
    Duration latency = 2ms;
    /// How often its sensors change.
    Duration tick = 1s;
    bool has_template = false;
    /// The first slave port names the template too.
    bool serves_template = false;
};

/// A place in a device that holds one value.
struct Point {
    enum class Kind : std::uint8_t { sensor, setpoint, moving_factor, fixed_factor };

    std::size_t device = 0;
    Kind kind = Kind::sensor;
    Area area = Area::holding;
    int address = 0;
    Shape shape{};
    /// The point that is its scale factor.
    std::optional<std::size_t> factor{};

    int end() const { return address + shape.words(); }
};

/// A master's tag.
struct PolledTag {
    bool is_on = true;
    std::size_t point = 0;
    Duration interval = 200ms;
    std::string uom{};
    bool has_max = false;
    bool is_read_only = false;
    bool is_writable = false;
    bool has_signal = false;
    /// A point of its shape that nothing polls, to which a reload may move it.
    std::optional<std::size_t> spare{};

    bool operator==(const PolledTag&) const = default;
};

/// Reads a run of points, or writes one from the processor's output.
struct ListedCommand {
    bool is_on = true;
    std::vector<std::size_t> points{};
    Duration interval = 200ms;
    std::optional<int> db{};
    bool writes = false;
};

struct SlavePort {
    bool is_on = true;
    bool is_serial = false;
    /// In rising order.
    std::vector<int> units{};
    /// The devices whose units it forwards.
    std::vector<std::size_t> forwarded{};
    bool refuses_all_stale = false;
    bool has_stale_after = false;
    Duration response_delay{};
};

/// A slave's tag, or a word that the file leaves to the clients.
struct ServedPlace {
    enum class Kind : std::uint8_t { linked, constant, signal, scratch };

    bool is_on = true;
    Kind kind = Kind::linked;
    std::size_t port = 0;
    int unit = 1;
    Area area = Area::holding;
    int address = 0;
    Shape shape{};
    /// A linked one's master tag.
    std::size_t tag = 0;
    bool is_writable = false;
    /// A `max` of its own, whether or not its master tag has one.
    bool has_max = false;
};

struct Event {
    enum class Kind : std::uint8_t {
        dead_device,
        slow_device,
        late_device,
        refusing_device,
        restarting_device,
        link_down,
        client_write,
        client_pipelines,
        client_half_closes,
        client_vanishes,
        master_moves_on,
        fed_tags,
        fed_events,
        mqtt_order,
        processor_output,
        broker_away,
        stalled_reader,
        full_disk,
        unchanged_reload,
        changed_reload,
        failing_reload,
        restart,
        kill,
    };

    bool is_on = true;
    Kind kind = Kind::dead_device;
    Time at{};
    Duration lasts{};
    /// For a fault, the device. For anything else, it picks among what there is by then.
    std::size_t target = 0;
    /// How many requests or records, or which change.
    std::size_t amount = 1;
};

std::string_view name_of(Event::Kind kind);

enum class Topology : std::uint8_t { poll, gateway, pipe, adapter };
enum class Printing : std::uint8_t { json, wide, metrics };

struct Site {
    std::uint64_t seed = 0;
    Topology topology = Topology::poll;
    Printing printing = Printing::json;
    bool has_output_file = false;
    bool has_mqtt = false;
    bool has_state = false;
    bool prints_changes = false;
    bool has_accents = false;
    bool splits_packets = false;

    Duration timeout = 100ms;
    int retries = 0;
    int in_flight = 1;
    int max_gap = 0;
    bool keeps_open = true;

    std::vector<Bus> buses;
    std::vector<Device> devices;
    std::vector<Point> points;
    std::vector<PolledTag> tags;
    std::vector<ListedCommand> commands;
    std::vector<SlavePort> ports;
    std::vector<ServedPlace> places;
    std::vector<Event> events;

    const Device& device_of(std::size_t point) const { return devices[points[point].device]; }
    std::string tag_name(std::size_t tag) const;
    std::string port_name(std::size_t device) const;
    /// The tag that polls a point, if one does.
    const PolledTag* tag_at(std::size_t point) const;
    /// How often a point is read. Empty if it never is.
    std::optional<Duration> interval_of(std::size_t point) const;
    bool is_served(const ServedPlace& place) const;
    /// The value that stands for a serial number at a setpoint.
    Reading setting(std::size_t point, int serial) const;
    std::vector<std::string> command_lines() const;
};

/// Something that a client can read.
struct Window {
    enum class Kind : std::uint8_t { linked, copy, command, forwarded, constant, signal, scratch };

    Kind kind = Kind::linked;
    std::size_t port = 0;
    int unit = 1;
    Area area = Area::holding;
    int address = 0;
    Shape shape{};
    /// The point that it shows, or for the last three kinds its place.
    std::size_t source = 0;
    /// Where its scale factor is served.
    std::optional<int> factor{};
    bool is_writable = false;
    bool has_max = false;

    bool shows_device() const { return kind <= Kind::forwarded; }
};

std::string_view name_of(Window::Kind kind);
std::vector<Window> windows_of(const Site& site);

// What the files fix.
inline constexpr Duration slow_interval = 1min;
inline constexpr Duration stale_after = 6s;
inline constexpr int first_device_port = 5000;
inline constexpr int first_slave_port = 1502;
inline constexpr int busy_port = 1600;
/// No point lies here.
inline constexpr int unused_address = 2000;
inline constexpr int fixed_exponent = -1;
/// A setpoint's `max` is the value of this serial number.
inline constexpr int highest_setting = 900;
inline constexpr int first_constant = 20000;
inline constexpr int least_signal = 30000;
inline constexpr int greatest_signal = 30100;
inline constexpr int read_area_start = 60;
inline constexpr int read_area_words = 160;
inline constexpr int write_area_start = 1000;
inline constexpr int write_area_words = 32;

/// site.toml and its templates, by name.
std::map<std::string, std::string> files_of(const Site& site);
/// The keys of one master tag there.
std::string tag_entry(const Site& site, std::size_t tag);

} // namespace mcm::sim
