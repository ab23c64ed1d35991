#pragma once

#include "base/time.hpp"

#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>

namespace mcm {

/// The range that a module gives to a key. Durations are in milliseconds.
struct KeyLimit {
    std::string_view section;
    std::string_view key;
    std::int64_t least;
    std::int64_t most;
    /// The bit that the module sets in its configuration error word, or 0.
    int error_bit = 0;
};

/// How the status block is laid out; see status_block.hpp.
enum class StatusLayout : std::uint8_t { ports, mvi94, mnetc };

/// How a module gets its configuration.
enum class Delivery : std::uint8_t { own_file, m0_image, file_in_blocks, tables };

inline constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

/// The ways in which the modules differ from plain Modbus tools. Generic has none of them.
struct Habits {
    /// A slave's four tables all lie on the database, even without `offsets`.
    bool overlays_tables = false;
    /// A slave refuses a bad address before a bad quantity. The specification has it the other way round.
    bool checks_address_first = false;
    /// A master takes a reply of four bytes a register without being told of Enron.
    bool takes_enron_unasked = false;
    /// A write sends whatever the database holds, even zeros that nobody put there.
    bool writes_unfed_words = false;
    /// A read that fills a write's source overwrites what is still to be sent.
    bool overwrites_waiting_writes = false;
    /// A slave serves whatever it last held, unless `on_stale` says otherwise.
    bool serves_stale_tags = false;
    /// The queue of events is emptied before the list has a turn, and only the database decides what is sent on
    /// change.
    bool keeps_order_of_commands = false;
    /// An on-change write that the device refuses is tried again as often as any other that fails.
    bool insists_on_refused_writes = false;
    /// An interval is the least time between two polls of a command, so a late poll delays the next.
    bool rests_between_polls = false;
    /// In mcm-bp, a bad command row gets its code in the error list, and the others run.
    bool keeps_bad_rows = false;
    /// Every command must have a `db`.
    bool needs_db = false;
    /// A timeout of 0 is a valid setting.
    bool accepts_zero_timeout = false;
    /// A port's `number` chooses its place in the status block and in block ids.
    bool numbers_ports = false;
    /// The linter holds a file to what the hardware can be set to.
    bool has_hardware_limits = false;
    /// Blocks have the sizes of `block_sizes` alone, with any restrictions that the manual puts on them.
    bool has_fixed_block_sizes = false;
};

inline constexpr Habits module_habits{.overlays_tables = true,
                                      .checks_address_first = true,
                                      .takes_enron_unasked = true,
                                      .writes_unfed_words = true,
                                      .overwrites_waiting_writes = true,
                                      .serves_stale_tags = true,
                                      .keeps_order_of_commands = true,
                                      .insists_on_refused_writes = true,
                                      .rests_between_polls = true,
                                      .keeps_bad_rows = true,
                                      .needs_db = true,
                                      .accepts_zero_timeout = true,
                                      .numbers_ports = true,
                                      .has_hardware_limits = true,
                                      .has_fixed_block_sizes = true};

/// The limits and habits of one module, or of none. The engines read these fields, never the name.
struct Profile {
    std::string_view name;
    /// Four characters for the status block.
    std::string_view product_code;

    Habits habits = module_habits;

    std::size_t user_words = 0;
    /// With the configuration and status areas that some modules keep above the user's words.
    std::size_t database_words = user_words;
    std::size_t bit_addresses = std::min<std::size_t>(user_words * 16, 65536);

    /// Whether the ports are serial. A network module has clients and servers in their place.
    bool serial = true;
    std::size_t max_ports = 2;
    std::size_t max_masters = max_ports;
    std::size_t max_commands = 100;
    std::size_t queue_depth = 100;
    std::size_t max_bits = 2000;
    std::size_t max_connections = 16'384;
    std::size_t max_name = unlimited;
    Duration interval_unit = 1s;
    /// How long a failed command rests if a .CFG file does not say, which is also the longest.
    Duration command_error_delay{};
    /// The data words in a block: one size, or three to choose from.
    std::array<int, 3> block_sizes{};

    bool has_function_7 = false;
    bool has_override = false;
    bool has_command_enron = false;
    /// A read's count is in registers even in the Enron range, and the reply shows how wide they are.
    bool reads_ignore_enron = false;
    bool has_mark_and_space = false;
    /// An event may read from unit 0, for a server that needs no unit.
    bool events_read_unit_zero = false;
    /// A server that is told apart by its IP address alone.
    bool serves_any_unit = false;
    /// The functions that its slave has; empty for all that mcm has. Of function 8, a module has only the
    /// loop-back.
    std::span<const int> slave_functions{};
    /// The most registers that its slave reads or writes at once.
    std::size_t max_slave_registers = unlimited;
    /// A bit command starts at a whole word.
    bool word_aligned_bits = false;
    /// One bit for each PassThrough mode but off.
    unsigned pass_through_modes = 0;

    Delivery delivery = Delivery::own_file;
    StatusLayout status_layout = StatusLayout::ports;
    std::span<const KeyLimit> limits{};
    /// Keys of other profiles that this module has no setting for, as "section.key".
    std::span<const std::string_view> foreign_keys{};

    /// The configuration error word's bits for what is not a plain range.
    int baud_error_bit = 0;
    int parity_error_bit = 0;
    int data_bits_error_bit = 0;
    int command_count_error_bit = 0;
    /// The bit of a setting that the module holds to its limit, and then runs.
    int clamped_error_bit = 0;
    int least_data_bits = 5;
    /// How many pages + and - move in the debug menu's error list.
    std::size_t error_pages_skipped = 2;
    /// The codes for a command row of all zeros and of all -1, where the module has them.
    bool reports_blank_rows = false;
};

std::span<const Profile> all_profiles();
const Profile& generic_profile();
inline bool is_generic(const Profile& profile) {
    return &profile == &generic_profile();
}
std::span<const std::string_view> profile_names();
Result<const Profile*> find_profile(std::string_view name);

/// The rates that the serial modules offer.
std::span<const int> module_baud_rates();

} // namespace mcm
