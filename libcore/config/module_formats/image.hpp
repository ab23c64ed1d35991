#pragma once

#include "config/model/findings.hpp"
#include "config/model/model.hpp"

// A configuration as the words that a processor hands to its module.

namespace mcm {

/// Output images, each starting with its block id; for the MVI46-MCM, the one image of its M0 file.
using Images = std::vector<WordBuffer>;

/// Whether the profile's module gets its configuration from the processor.
bool is_configured_by_processor(const Profile& profile);

/// Reports what the module cannot hold.
Images compile(const Config& config, Findings& findings);

/// A finding's line is the offset of the word at fault, or for the MVI69E-MBS the line in its file.
Result<Config> decompile(const Images& images, const Profile& profile, Findings& findings);

namespace mvi46 {

inline constexpr std::uint16_t configuration_block = 9001;
inline constexpr std::size_t first_port = 11;
inline constexpr std::size_t port_words = 30;
inline constexpr std::size_t first_command = 71;
inline constexpr std::size_t command_words = 10;
inline constexpr std::size_t list_words = 1000;
inline constexpr std::size_t image_words = first_command + 2 * list_words;

WordBuffer compile_image(const Config& config, Findings& findings);
Config read_image(Words given, Findings& findings);

/// The name of a word of the image.
std::string word_name(std::size_t offset);

} // namespace mvi46

/// The MVI69E-MBS asks for its .CFG text: first its size and CRC, then a piece at a time.
namespace mvi69 {

inline constexpr int file_info_block = 9000;
inline constexpr int file_data_block = 9001;

enum FileInfo : std::uint8_t {
    info_slot = 1,
    info_input_size,
    info_output_size,
    info_status,
    info_size,
    info_crc = 7
};
enum FileData : std::uint8_t { data_offset = 1, data_length = 3, data_bytes = 5 };

/// The most bytes of the file in one block.
constexpr std::size_t piece_size(std::size_t block_size) {
    return (block_size - data_bytes) * 2;
}

WordBuffer info_image(std::string_view file, std::size_t block_size, int slot);
WordBuffer data_image(std::string_view file, std::size_t block_size, std::size_t offset, std::size_t length);

/// Puts the file together from a processor's answers.
class FileReceiver {
public:
    static constexpr std::size_t largest = std::size_t{1} << 20U;

    /// False if the processor has no file, or an impossible one.
    bool take_info(Words image);

    /// False if this is not the piece that comes next.
    bool take_data(Words image);

    std::size_t offset() const { return text_.size(); }
    std::size_t remaining() const { return size_ - text_.size(); }
    bool is_intact() const;
    const std::string& text() const { return text_; }

private:
    std::size_t size_ = 0;
    std::uint32_t crc_ = 0;
    std::string text_;
};

} // namespace mvi69

/// A 32-bit number, low word first.
inline std::uint32_t long_at(Words words, std::size_t at) {
    return std::uint32_t{words[at + 1]} << 16U | words[at];
}

inline void put_long(std::span<std::uint16_t> words, std::size_t at, std::size_t value) {
    words[at] = static_cast<std::uint16_t>(value);
    words[at + 1] = static_cast<std::uint16_t>(value >> 16U);
}

constexpr int as_signed(std::uint16_t word) {
    return static_cast<std::int16_t>(word);
}

/// Two bytes to a word, the first in the low byte.
void pack_bytes(Bytes bytes, std::span<std::uint16_t> words);
std::string unpack_bytes(Words words, std::size_t count);

} // namespace mcm
