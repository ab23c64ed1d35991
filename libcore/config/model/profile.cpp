#include "config/model/profile.hpp"

#include "base/text.hpp"

#include <array>

namespace mcm {
namespace {

constexpr unsigned unformatted = 1U << 1U;
constexpr unsigned formatted = 1U << 2U;
constexpr unsigned swapped = 1U << 3U;

constexpr std::int64_t full_word = 65535;

template <std::size_t N>
constexpr auto with_serial_timers(const std::array<KeyLimit, N>& own) {
    constexpr auto timers = std::to_array<KeyLimit>({
        {"port", "rts_on", 0, full_word},
        {"port", "rts_off", 0, full_word},
        {"port", "response_delay", 0, full_word},
        {"port", "timeout", 0, full_word},
        {"port", "guard_band", 0, full_word},
        {"port", "inter_character", 0, full_word},
    });
    std::array<KeyLimit, N + timers.size()> all{};
    std::ranges::copy(timers, std::ranges::copy(own, all.begin()).out);
    return all;
}

constexpr auto mvi46_limits = with_serial_timers(std::to_array<KeyLimit>({
    {"module", "status_pointer", -1, 4940},
    {"port", "retries", 0, 10, 0x0100},
    {"port", "command_delay", 0, full_word},
    {"port", "error_pointer", -1, 4999},
}));

constexpr auto mvi94_limits = with_serial_timers(std::to_array<KeyLimit>({
    {"module", "database_size", 1, 3996},
    {"module", "status_pointer", -1, 3995},
    {"backplane", "read_start", 0, 3995},
    {"backplane", "read_count", 12, 3996},
    {"backplane", "write_start", 0, 3995},
    {"backplane", "write_count", 12, 3996},
    {"port", "retries", 0, 10},
    {"port", "command_delay", 0, full_word},
    {"port", "error_pointer", -1, 3995},
    {"port", "enron.start", 0, 32767},
    {"port", "enron.offset", 0, 3995},
}));

constexpr auto mvi69e_limits = with_serial_timers(std::to_array<KeyLimit>({
    {"module", "status_pointer", -1, 9939},
    {"backplane", "read_start", 0, 9999},
    {"backplane", "write_start", 0, 9999},
    {"port", "retries", 0, 10},
    {"port", "command_delay", 0, 32767},
    {"port", "error_delay", 0, 60000},
    {"port", "error_pointer", -1, 9998},
    {"port", "unit", 1, 247},
    {"port", "enron.start", 0, 9998},
    {"port", "enron.offset", 0, 9998},
    {"port", "offsets.holding", 0, 9998},
    {"port", "offsets.input", 0, 9998},
    {"port", "offsets.coil", 0, 9998},
}));

constexpr auto mvi69_limits = with_serial_timers(std::to_array<KeyLimit>({
    {"port", "retries", 0, 10},
    {"port", "command_delay", 0, 32767},
    {"port", "error_delay", 0, 60000},
    {"port", "error_pointer", -1, 4998},
    {"port", "unit", 1, 255},
    {"port", "offsets.holding", 0, 3998},
    {"port", "offsets.input", 0, 3998},
    {"port", "offsets.coil", 0, 3998},
    {"port", "offsets.discrete", 0, 3998},
}));

constexpr auto mnetc_limits = std::to_array<KeyLimit>({
    {"module", "status_pointer", -1, 9955},
    {"backplane", "read_start", 0, 9999},
    {"backplane", "write_start", 0, 9999},
    {"port", "status_pointer", -1, 9990},
    {"port", "error_pointer", -1, 9984},
    {"port", "timeout", 0, full_word},
    {"port", "command_delay", 0, full_word},
    {"port", "retries", 0, 10, 0x0010},
    {"port", "enron.offset", 0, 9999, 0x0080},
    {"port", "command_error_delay", 0, 30'000, 0x0200},
    {"port", "idle_timeout", 0, 1'200'000},
    {"port", "max_connections", 1, 10},
});

constexpr auto mvi46_foreign =
    std::to_array<std::string_view>({"module.database_size", "backplane.initialize", "port.status_pointer",
                                     "port.command_error_delay", "port.inter_character"});
constexpr auto mvi94_foreign =
    std::to_array<std::string_view>({"backplane.initialize", "port.status_pointer", "port.command_error_delay",
                                     "port.inter_character", "port.slave_status_pointer"});
constexpr auto mvi69_foreign =
    std::to_array<std::string_view>({"module.database_size", "port.status_pointer", "port.command_error_delay",
                                     "port.guard_band", "port.slave_status_pointer"});
constexpr auto mnetc_foreign = std::to_array<std::string_view>(
    {"module.database_size", "port.error_delay", "port.guard_band", "port.inter_character",
     "port.slave_status_pointer", "port.response_delay", "port.rts_on", "port.rts_off", "port.cts"});

constexpr auto mbp_foreign = std::to_array<std::string_view>(
    {"module.database_size", "module.status_pointer", "backplane.initialize", "port.status_pointer",
     "port.error_pointer", "port.slave_status_pointer", "port.retries", "port.error_delay",
     "port.command_error_delay", "port.command_delay"});

constexpr std::array mvi46_functions{1, 2, 3, 4, 5, 6, 8, 15, 16};
constexpr std::array serial_functions{1, 2, 3, 4, 5, 6, 8, 15, 16, 17, 22, 23};
constexpr std::array mnetc_functions{1, 2, 3, 4, 5, 6, 7, 8, 15, 16, 22, 23};
constexpr std::array mbp_functions{1, 2, 3, 4, 5, 6, 15, 16};

constexpr auto profiles = std::to_array<Profile>({
    {
        .name = "generic",
        .product_code = "MCM ",
        .habits = {},
        .user_words = 65536,
        .bit_addresses = std::size_t{65536} * 16,
        .max_ports = unlimited,
        .max_commands = unlimited,
        .queue_depth = 10'000,
        .interval_unit = 1us,
        .has_function_7 = true,
        .has_override = true,
        .has_command_enron = true,
        .has_mark_and_space = true,
    },
    {
        .name = "mvi46-mcm",
        .product_code = "MCM4",
        .user_words = 5000,
        .database_words = 8000,
        .slave_functions = mvi46_functions,
        .delivery = Delivery::m0_image,
        .limits = mvi46_limits,
        .foreign_keys = mvi46_foreign,
        .baud_error_bit = 0x0008,
        .parity_error_bit = 0x0010,
        .data_bits_error_bit = 0x0020,
        .command_count_error_bit = 0x0080,
    },
    {
        .name = "mvi94-mcm",
        .product_code = "MCM ",
        .user_words = 3996,
        .max_ports = 1,
        .max_name = 80,
        .block_sizes = {6},
        .has_command_enron = true,
        .has_mark_and_space = true,
        .slave_functions = serial_functions,
        .word_aligned_bits = true,
        .pass_through_modes = formatted | swapped,
        .status_layout = StatusLayout::mvi94,
        .limits = mvi94_limits,
        .foreign_keys = mvi94_foreign,
        .error_pages_skipped = 5,
        .reports_blank_rows = true,
    },
    {
        .name = "mvi69e-mbs",
        .product_code = "MB6E",
        .user_words = 10'000,
        .bit_addresses = 160'000,
        .max_commands = 250,
        .max_name = 38,
        .interval_unit = 100ms,
        .block_sizes = {60, 120, 240},
        .has_override = true,
        .reads_ignore_enron = true,
        .slave_functions = serial_functions,
        .pass_through_modes = formatted,
        .delivery = Delivery::file_in_blocks,
        .limits = mvi69e_limits,
        .foreign_keys = mvi69_foreign,
        .least_data_bits = 7,
    },
    {
        .name = "mvi69-mcm",
        .product_code = "MB6E",
        .user_words = 5000,
        .block_sizes = {60, 120, 240},
        .reads_ignore_enron = true,
        .slave_functions = serial_functions,
        .pass_through_modes = formatted,
        .limits = mvi69_limits,
        .foreign_keys = mvi69_foreign,
        .least_data_bits = 7,
    },
    {
        .name = "mvi56e-mnetc",
        .product_code = "MNTC",
        .user_words = 10'000,
        .serial = false,
        .max_ports = 32,
        .max_masters = 30,
        .max_commands = 16,
        .queue_depth = 16,
        .max_bits = 800,
        .max_connections = 10,
        .interval_unit = 100ms,
        .command_error_delay = 30s,
        .block_sizes = {200},
        .has_function_7 = true,
        .events_read_unit_zero = true,
        .serves_any_unit = true,
        .slave_functions = mnetc_functions,
        .pass_through_modes = unformatted | formatted | swapped,
        .status_layout = StatusLayout::mnetc,
        .limits = mnetc_limits,
        .foreign_keys = mnetc_foreign,
        .clamped_error_bit = 0x0200,
    },
    {
        .name = "mvi56-mbp",
        .product_code = "MBP5",
        .user_words = 4000,
        .database_words = 7222,
        .serial = false,
        .max_ports = 1,
        .max_commands = 200,
        .queue_depth = 300,
        .block_sizes = {200},
        .slave_functions = mbp_functions,
        .max_slave_registers = 100,
        .delivery = Delivery::tables,
        .foreign_keys = mbp_foreign,
    },
});

constexpr auto names_of_profiles = [] {
    std::array<std::string_view, profiles.size()> list{};
    std::ranges::transform(profiles, list.begin(), &Profile::name);
    return list;
}();

constexpr std::array baud_rates{110, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 28800, 38400, 57600, 115200};

} // namespace

std::span<const Profile> all_profiles() {
    return profiles;
}
const Profile& generic_profile() {
    return profiles.front();
}
std::span<const std::string_view> profile_names() {
    return names_of_profiles;
}
std::span<const int> module_baud_rates() {
    return baud_rates;
}

Result<const Profile*> find_profile(std::string_view name) {
    const auto index = parse_choice<std::size_t>("profile", name, names_of_profiles);
    if (!index)
        return fail("unknown profile {}; use {}", quote(name), either(names_of_profiles));
    return &profiles[*index];
}

} // namespace mcm
