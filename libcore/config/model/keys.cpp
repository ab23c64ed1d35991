#include "config/model/keys.hpp"

#include "config/model/key_makers.hpp"

namespace mcm {
namespace {

using namespace key_makers;

constexpr auto master = Role::master;
constexpr auto slave = Role::slave;

} // namespace

template <>
const Section<Module>& section_of() {
    static const std::array keys{
        key<&Module::name>({.name = "name", .help = "A label. A slave reports it to functions 17 and 43."}),
        key<&Module::profile>({.name = "profile",
                               .help = "The module whose limits and habits apply.",
                               .always = true,
                               .choices = profile_names()}),
        key<&Module::status_pointer>({.name = "status_pointer",
                                      .help = "The database word at which the status block starts; -1 for none.",
                                      .least = -1}),
        key<&Module::database_size>(
            {.name = "database_size",
             .help = "Makes the database smaller than the profile's: the MVI94-MCM's Maximum Register.",
             .least = 1,
             .most = 65536}),
        key<&Module::identification>(
            {.name = "identification",
             .help = R"(A slave's objects for function 43, as in { 0 = "Acme", 128 = "hall 2" }.)"}),
        key<&Module::allow>(
            {.name = "allow", .help = "Names of lint rules whose warnings are accepted throughout the file."}),
    };
    static const Section<Module> section{"module", "[module]", keys};
    return section;
}

template <>
const Section<Backplane>& section_of() {
    static const std::array keys{
        key<&Backplane::read_start>(
            {.name = "read_start", .help = "The first database word that goes to the processor.", .always = true}),
        key<&Backplane::read_count>(
            {.name = "read_count", .help = "How many words go to the processor.", .most = 65536, .always = true}),
        key<&Backplane::write_start>({.name = "write_start",
                                      .help = "The first database word that comes from the processor.",
                                      .always = true}),
        key<&Backplane::write_count>({.name = "write_count",
                                      .help = "How many words come from the processor.",
                                      .most = 65536,
                                      .always = true}),
        key<&Backplane::block_size>(
            {.name = "block_size",
             .help = "60, 120 or 240 data words in a block of an MVI69. The other modules have fixed sizes.",
             .least = 1}),
        key<&Backplane::fail_count>(
            {.name = "fail_count",
             .help =
                 "This many failed exchanges in a row stop the ports, until one succeeds; 0 never stops them."}),
        key<&Backplane::initialize>(
            {.name = "initialize", .help = "At start-up, fetch the read area's values from the processor."}),
    };
    static const Section<Backplane> section{"backplane", "[backplane]", keys};
    return section;
}

template <>
const Section<Port>& section_of() {
    static const std::array keys{
        key<&Port::name>(
            {.name = "name",
             .help = "The port's name in records and feeds. Without one it is port1, port2 and so on."}),
        key<&Port::number>({.name = "number",
                            .help = "Under a module profile, the module's own number for it: port 1 or 2, or "
                                    "client 0 to 29. Without it, the next.",
                            .most = 29}),
        key<&Port::role>({.name = "role", .help = "Whether the port asks or answers.", .required = true}),
        key<&Port::link>({.name = "link",
                          .help = "The endpoint. A master may leave it out if each command and tag has its own.",
                          .rule = "bad-link"}),
        key<&Port::enabled>({.name = "enabled", .help = "A port that is not enabled is checked, but not opened."}),
        key<&Port::slave, &SlaveSettings::unit>(
            {.name = "unit",
             .help = "The units served: a number, a list, or ranges such as \"1-3,7\". Without it, "
                     "unit 1, or all that are forwarded.",
             .role = slave,
             .rule = "unit-range"}),
        key<&Port::master, &MasterSettings::timeout>(
            {.name = "timeout",
             .help = "How long to wait for a reply or a connection. Time on a serial wire is added.",
             .role = master}),
        key<&Port::master, &MasterSettings::retries>(
            {.name = "retries",
             .help = "Further attempts after one with no valid reply. An exception is a reply.",
             .most = 100,
             .role = master}),
        key<&Port::master, &MasterSettings::error_delay>(
            {.name = "error_delay",
             .help = "How many polls of a unit are skipped after its retries run out.",
             .role = master}),
        key<&Port::master, &MasterSettings::command_error_delay>(
            {.name = "command_error_delay", .help = "How long a command rests after it fails.", .role = master}),
        key<&Port::master, &MasterSettings::bits_start_commands>(
            {.name = "bits_start_commands",
             .help = "In mcm-bp, a command that is off runs while the processor sets its command bit, as on a real "
                     "MVI56E-MNETC. That goes for writes too.",
             .role = master}),
        key<&Port::master, &MasterSettings::error_pointer>(
            {.name = "error_pointer",
             .help = "The database word at which the error list starts, one status for each command; -1 for none. "
                     "A port with tags alone has one word, 0 unless a read is failing.",
             .least = -1,
             .role = master}),
        key<&Port::master, &MasterSettings::slave_status_pointer>(
            {.name = "slave_status_pointer",
             .help = "The database word at which the 256 unit states start: 0 unused, "
                     "1 polled, 2 suspended, 3 disabled; -1 for none.",
             .least = -1,
             .role = master}),
        key<&Port::status_pointer>(
            {.name = "status_pointer",
             .help = "The database word at which this port's own ten status words start; -1 for none.",
             .least = -1}),
        key<&Port::master, &MasterSettings::command_delay>(
            {.name = "command_delay",
             .help = "A pause after each command. Retries do not wait for it.",
             .role = master}),
        key<&Port::master, &MasterSettings::unit_delay>(
            {.name = "unit_delay",
             .help = "A pause before addressing a different unit than the last.",
             .role = master}),
        key<&Port::master, &MasterSettings::connect_delay>(
            {.name = "connect_delay",
             .help = "A pause between connecting, or opening the port, and the first request.",
             .role = master}),
        key<&Port::master, &MasterSettings::turnaround>(
            {.name = "turnaround", .help = "The pause after a broadcast.", .role = master}),
        key<&Port::master, &MasterSettings::late_reply>(
            {.name = "late_reply",
             .help = "After a timeout in RTU or ASCII, how long to hold back a request whose reply could be "
                     "mistaken for the missing one. Without it, as long as timeout. With 0ms, the first reply that "
                     "fits is taken.",
             .role = master}),
        key<&Port::master, &MasterSettings::in_flight>(
            {.name = "in_flight",
             .help = "How many requests may await replies on one Modbus/TCP connection, once the "
                     "device has echoed a transaction id.",
             .least = 1,
             .most = 256,
             .role = master}),
        key<&Port::master, &MasterSettings::keep_open>(
            {.name = "keep_open",
             .help = "With false, the link is closed whenever nothing is due, for a device that "
                     "takes one connection and that others need too.",
             .role = master}),
        key<&Port::master, &MasterSettings::listen>(
            {.name = "listen",
             .help = "The device dials in to the link's address, as a cellular modem does.",
             .role = master}),
        key<&Port::master, &MasterSettings::greeting>(
            {.name = "greeting",
             .help = "With listen: what the device sends first, as text or as \"hex:AA55\". Ports "
                     "with different greetings can share an address.",
             .role = master}),
        key<&Port::master, &MasterSettings::local_port>(
            {.name = "local_port",
             .help = "The port to send from, for a UDP device that replies to a fixed one.",
             .least = 1,
             .role = master}),
        key<&Port::quirks>(
            {.name = "quirks",
             .help =
                 "Departures from the specification that a master accepts, or a slave plays; see mcm-quirks(7)."}),
        key<&Port::master, &MasterSettings::max_gap>(
            {.name = "max_gap",
             .help = "The most unused addresses that a read planned for tags may cross. With "
                     "\"auto\", it crosses a gap when that is quicker on the link.",
             .most = 2000,
             .role = master}),
        key<&Port::master, &MasterSettings::max_count>(
            {.name = "max_count",
             .help = "The most registers or bits in a read planned for tags. The frame's limit always holds.",
             .least = 1,
             .most = 2000,
             .role = master}),
        key<&Port::slave, &SlaveSettings::offsets, &Offsets::holding>(
            {.name = "offsets.holding",
             .help = "The database word of holding register 0. With any "
                     "offset given, all four tables lie on the database.",
             .role = slave,
             .rule = "offset-range"}),
        key<&Port::slave, &SlaveSettings::offsets, &Offsets::input>(
            {.name = "offsets.input",
             .help = "The database word of input register 0.",
             .role = slave,
             .rule = "offset-range"}),
        key<&Port::slave, &SlaveSettings::offsets, &Offsets::coil>(
            {.name = "offsets.coil",
             .help = "The database word whose bit 0 is coil 0.",
             .role = slave,
             .rule = "offset-range"}),
        key<&Port::slave, &SlaveSettings::offsets, &Offsets::discrete>(
            {.name = "offsets.discrete",
             .help = "The database word whose bit 0 is discrete input 0.",
             .role = slave,
             .rule = "offset-range"}),
        key<&Port::enron, &Enron::enabled>(
            {.name = "enron.enabled",
             .help = "True once any enron key is given. enron = true alone means a start of 7000."}),
        key<&Port::enron, &Enron::start>(
            {.name = "enron.start", .help = "Holding registers from this address upward hold two words each."}),
        key<&Port::enron, &Enron::offset>(
            {.name = "enron.offset",
             .help = "On a slave, address A is at database word offset + 2 * (A - start).",
             .rule = "offset-range"}),
        key<&Port::slave, &SlaveSettings::response_delay>(
            {.name = "response_delay", .help = "A pause before each reply.", .role = slave}),
        key<&Port::slave, &SlaveSettings::pass_through>(
            {.name = "pass_through",
             .help = "In mcm-bp, hand writes to the processor and leave the database alone. true means formatted.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::read_only>(
            {.name = "read_only", .help = "Answer every write with exception 1.", .role = slave}),
        key<&Port::tls, &TlsFiles::cert>(
            {.name = "tls.cert",
             .help =
                 "For tls:// links: our certificate and its chain, in PEM. Paths are from this file's folder."}),
        key<&Port::tls, &TlsFiles::key>({.name = "tls.key", .help = "Its private key, not encrypted."}),
        key<&Port::tls, &TlsFiles::ca>(
            {.name = "tls.ca", .help = "The authorities, one of which must have issued the peer's certificate."}),
        key<&Port::slave, &SlaveSettings::writers>(
            {.name = "writers",
             .help = "On a tls:// port, the roles that may write. Without it, every client with a certificate.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::strict>(
            {.name = "strict",
             .help = "Refuse addresses that no tag defines, and values outside a tag's min and max.",
             .role = slave}),
        key<&Port::allow>({.name = "allow",
                           .help = "The networks that may connect, such as \"192.168.1.0/24\". Without it, all. On "
                                   "a master, it applies only with listen."}),
        key<&Port::slave, &SlaveSettings::idle_timeout>(
            {.name = "idle_timeout",
             .help = "Close a connection that has been silent this long; \"0s\" never does.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::max_wait>(
            {.name = "max_wait",
             .help = "A request for a device that has not been sent this long after it came gets exception 6, and "
                     "is never sent; \"0s\" sets no limit.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::max_connections>(
            {.name = "max_connections",
             .help = "When this many are open, a new connection displaces the longest "
                     "idle. Without it, 16384, or the module's number.",
             .least = 1,
             .most = 1'000'000,
             .role = slave}),
        key<&Port::slave, &SlaveSettings::on_stale>(
            {.name = "on_stale",
             .help = "What a read of a value with no good source gets: exception 11, or what was last held. "
                     "Without it, linked tags under generic get the exception, and all else the last.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::stale_after>(
            {.name = "stale_after",
             .help = "A value also goes stale when nothing has renewed it for this long.",
             .role = slave}),
        key<&Port::slave, &SlaveSettings::forward>(
            {.name = "forward",
             .help =
                 "The master port that requests are passed to, or a list that routes by unit; see mcm-gateway(7).",
             .role = slave,
             .rule = "bad-forward"}),
        key<&Port::slave, &SlaveSettings::pty>(
            {.name = "pty", .help = "Create the serial path as a pseudo-terminal.", .role = slave}),
        key<&Port::line, &LineSettings::rts_on>(
            {.name = "rts_on",
             .help = "The time from raising RTS to sending. RTS is driven only if this, rts_off, "
                     "rts_invert or cts is given."}),
        key<&Port::line, &LineSettings::rts_off>(
            {.name = "rts_off", .help = "The time from the last bit to dropping RTS."}),
        key<&Port::line, &LineSettings::rts_invert>(
            {.name = "rts_invert", .help = "Drive RTS the other way round: off while sending."}),
        key<&Port::line, &LineSettings::cts>({.name = "cts", .help = "Wait for CTS before sending."}),
        key<&Port::line, &LineSettings::echo>(
            {.name = "echo", .help = "The adapter hands back what is sent; consume it."}),
        key<&Port::line, &LineSettings::guard_band>(
            {.name = "guard_band",
             .help = "The silence that must pass before sending, if longer than 3.5 characters."}),
        key<&Port::line, &LineSettings::inter_character>(
            {.name = "inter_character",
             .help = "Added to the pause allowed inside a frame, for modems and radios."}),
        key<&Port::line, &LineSettings::lock_timeout>(
            {.name = "lock_timeout", .help = "How long to wait for another program to let go of the serial port."}),
        key<&Port::plus, &PlusSettings::node>(
            {.name = "node",
             .help = "The Modbus Plus address. Without it, a slave or an mvi56-mbp uses its unit number, and a "
                     "master takes the highest that is free. From 1 to 64."}),
        key<&Port::plus, &PlusSettings::paths>(
            {.name = "paths", .help = "How many Modbus Plus requests may await replies, 1 to 8."}),
        key<&Port::plus, &PlusSettings::plc>(
            {.name = "plc",
             .help = "The Modbus Plus node plays a PLC, which also takes a route that has no slave path."}),
        key<&Port::plus, &PlusSettings::global_length>(
            {.name = "global_length",
             .help = "The words of global data that an mvi56-mbp sends with the token, 0 to 32."}),
        key<&Port::plus, &PlusSettings::global_interval>(
            {.name = "global_interval",
             .help = "How often the processor's global data is taken over for sending."}),
        key<&Port::plus, &PlusSettings::global_timeout>(
            {.name = "global_timeout", .help = "When a device's global data counts as overdue."}),
        key<&Port::plus, &PlusSettings::input_map>(
            {.name = "input_map", .help = "Up to 32 database words that an mvi56-mbp puts in every input image."}),
    };
    static const Section<Port> section{"port", "[[port]]", keys};
    return section;
}

template <>
const Section<Command>& section_of() {
    static const std::array keys{
        key<&Command::comment>({.name = "comment", .help = comment_help}),
        key<&Command::enable>({.name = "enable",
                               .help = "When the command runs. on-change is for writes. An off or event command "
                                       "runs only when triggered.",
                               .rule = "bad-enable",
                               .code = Status::bad_enable}),
        key<&Command::link>(
            {.name = "link", .help = "This command's own endpoint, in place of the port's.", .rule = "bad-link"}),
        key<&Command::device>(
            {.name = "device",
             .help = "The [[port.device]] to address, numbered from 0, in place of link and unit.",
             .rule = "bad-route",
             .code = Status::bad_unit}),
        key<&Command::unit>({.name = "unit",
                             .help = "The device. In RTU and ASCII, 0 is a broadcast.",
                             .most = 255,
                             .always = true,
                             .rule = "unit-range",
                             .code = Status::bad_unit}),
        key<&Command::function>(
            {.name = "function",
             .help = "1, 2, 3 or 4 to read; 5, 6, 15 or 16 to write; 7 for the exception status.",
             .most = 255,
             .required = true,
             .rule = "bad-function",
             .code = Status::bad_function}),
        key<&Command::address>({.name = "address",
                                .help = "The offset on the wire, from 0: register 40001 is address 0.",
                                .required = true,
                                .rule = "address-range"}),
        key<&Command::count>({.name = "count",
                              .help = "Registers or bits. Functions 5 and 6 ignore it.",
                              .always = true,
                              .rule = "count-range",
                              .code = Status::bad_count}),
        key<&Command::db>({.name = "db",
                           .help = "The database word that is filled or sent; for functions 1, 2, 5 and 15, the "
                                   "bit (16 * word + bit). Optional under generic.",
                           .most = 65536 * 16 - 1,
                           .rule = "db-range",
                           .code = Status::bad_db}),
        key<&Command::swap>({.name = "swap",
                             .help = "Reorders bytes 1234 into 1234, 3412, 4321 or 2143 between wire and database.",
                             .rule = "bad-swap",
                             .code = Status::bad_swap}),
        key<&Command::interval>(
            {.name = "interval", .help = "The time between polls; \"0ms\" is every scan.", .always = true}),
        key<&Command::on_error>(
            {.name = "on_error",
             .help = "What a failed read puts in the database: a whole number fills each word or bit; a number "
                     "with a point fills each pair of words with a float, low word first."}),
        key<&Command::unused_override>({.name = "unused_override",
                                        .help = "The override value of an MVI69E-MBS row whose enable code does "
                                                "not use it. It is only kept for export."}),
        key<&Command::enron>(
            {.name = "enron",
             .help = "Turns Enron addressing on or off for this command, whatever the port says."}),
        key<&Command::allow>({.name = "allow", .help = allow_help}),
    };
    static const Section<Command> section{"command", "[[port.command]]", keys};
    return section;
}

} // namespace mcm
