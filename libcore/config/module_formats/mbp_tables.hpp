#pragma once

#include "config/module_formats/image.hpp"

// The MVI56-MBP keeps its configuration in its database, and gets it from the processor in thirteen blocks.

namespace mcm::mbp {

/// Database words.
enum Word : std::uint16_t {
    global_in_status = 4000,
    command_status = 4070,
    module_status = 4270,
    global_in_counters = 4300,
    control = 4370,
    node = 4371,
    global_out_length = 4372,
    global_out_interval = 4373,
    input_file_length = 4374,
    input_file_interval = 4375,
    global_in_timeout = 4376,
    device_count = 4380,
    command_count = 4381,
    master_paths = 4382,
    command_timeout = 4383,
    read_start = 4384,
    read_count = 4385,
    read_blocks = 4386,
    write_start = 4387,
    write_count = 4388,
    write_blocks = 4389,
    fail_count = 4390,
    input_file_map = 4410,
    devices = 4450,
    commands = 5090,
    global_out = 7090,
    input_file = 7130,
    event_bits = 7170,
    event_done = 7183,
    event_errors = 7196,
    event_one_shots = 7209,
    database_size = 7222,
};

/// The words of a row, which has ten in the database and eight in a block.
enum DeviceWord : std::uint8_t { device_global_length = 6, device_global_db };
enum CommandWord : std::uint8_t {
    row_enable,
    row_db,
    row_interval,
    row_count,
    row_swap,
    row_device,
    row_function,
    row_address
};

inline constexpr std::size_t row_words = 10;
inline constexpr std::size_t most_devices = 64;
inline constexpr std::size_t most_commands = 200;
inline constexpr std::size_t file_words = 32;
inline constexpr std::size_t block_words = 200;
inline constexpr std::size_t output_words = 248;

inline constexpr std::array configuration_blocks{9000, 9100, 9101, 9102, 9103, 6000, 6001,
                                                 6002, 6003, 6004, 6005, 6006, 6007};

/// The database word behind each word that a configuration block carries after its id.
std::vector<std::uint16_t> words_in_block(int id);

/// A copy of the port, with a device added for each command that has none.
Port with_devices(Port port);

/// A whole database with the configuration in it. Reports what does not fit a word.
WordBuffer write_tables(const Config& config, Findings& findings);
/// A row that cannot be read gets a fault, and a finding at its word.
Config read_tables(Words database, Findings& findings);

Images blocks_of(Words database);
/// Takes the blocks of either direction.
Result<WordBuffer> tables_from(const Images& images);

} // namespace mcm::mbp
