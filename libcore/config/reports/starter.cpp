#include "config/reports/starter.hpp"

namespace mcm {
namespace {

constexpr std::string_view module_part =
    R"(# mcm.toml(5) describes every key. After a change, run: mcm-cfg check --strict FILE

[module]
name = "My site"
profile = "{profile}"
)";

constexpr std::string_view backplane_part = R"(
[backplane]
read_start = 1000       # from the database to the processor
read_count = 600
write_start = 0         # from the processor to the database
write_count = 600
)";

constexpr std::string_view master_part = R"(
[[port]]
name = "devices"
role = "master"
link = "{link}"
timeout = "500ms"
retries = 2
error_pointer = 1400    # one status word for each command

[[port.command]]
comment = "Read 40001 to 40010"
unit = 1
function = 3
address = 0             # the offset on the wire, from 0
count = 10
db = 1000               # a word; for functions 1, 2, 5 and 15 a bit, which is 16 * word
interval = "1s"

[[port.command]]
comment = "Write 40101 and 40102"
enable = "off"          # "on-change" sends it whenever its words change
unit = 1
function = 16
address = 100
count = 2
db = 0
)";

constexpr std::string_view tag_part = R"(
[[port.tag]]            # a named value; one that no command covers gets a read of its own
name = "voltage"
unit = 1
address = "40001"
type = "f32"
order = "ABCD"          # try CDAB if the value looks absurd
uom = "V"
)";

constexpr std::string_view slave_part = R"(
[[port]]
name = "scada"
role = "slave"
link = "{link}"
{unit}offsets = {{ holding = 0, input = 1000, coil = 0, discrete = 1000 }}   # database words
)";

constexpr std::string_view node_part = R"(
[[port]]
name = "plus"
role = "master"         # a node is master and slave at once
link = "mbplus:segment" # a directory; every program that names it is on the segment
node = 1
global_length = 4       # words from the processor that go round with the token
input_map = [1100, 1101]   # database words that reach the processor in every image

[[port.device]]         # device 0
route = [2, 1]          # any bridges, the node, and its slave path
global_length = 2
global_db = 1100

[[port.command]]
comment = "Read 40001 to 40010"
device = 0
function = 3
address = 0             # the offset on the wire, from 0
count = 10
db = 1000
interval = "1s"
)";

} // namespace

std::string starter_file(const Profile& profile) {
    const bool network = !profile.serial;
    std::string text = fmt::format(module_part, fmt::arg("profile", profile.name));
    if (profile.delivery == Delivery::tables)
        return text.append(backplane_part).append(node_part);
    text += "status_pointer = 1500   # the status block's place in the database\n";
    if (!is_generic(profile))
        text += backplane_part;
    if (profile.block_sizes[1] != 0)
        text += "block_size = 60         # or 120, or 240\n";
    text +=
        fmt::format(master_part, fmt::arg("link", network ? "tcp://127.0.0.1:502" : "rtu:/dev/ttyUSB0,19200,8E1"));
    if (is_generic(profile))
        text += tag_part;
    if (profile.max_ports > 1)
        text += fmt::format(slave_part,
                            fmt::arg("link", network || is_generic(profile) ? "tcp://127.0.0.1:1502"
                                                                            : "rtu:/dev/ttyUSB1,19200,8E1"),
                            fmt::arg("unit", profile.serves_any_unit ? "" : "unit = 1\n"));
    return text;
}

} // namespace mcm
