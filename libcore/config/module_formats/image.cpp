#include "config/module_formats/image.hpp"

#include "config/module_formats/mbp_tables.hpp"

#include "base/encoding.hpp"
#include "config/module_formats/cfg.hpp"
#include "config/module_formats/dialect.hpp"

#include <zlib.h>

namespace mcm {
namespace {

std::uint32_t crc_of(std::string_view file) {
    return static_cast<std::uint32_t>(crc32_z(0, bytes_of(file).data(), file.size()));
}

Images compile_file(const Config& config, Findings& findings) {
    const Sheet sheet = export_sheet(config, findings);
    const std::string file = format_sheet(sheet);
    const auto size = static_cast<std::size_t>(config.backplane.block_size);
    Images images{
        mvi69::info_image(file, size, static_cast<int>(counterpart(sheet, "Module", "Slot Number")->code))};
    for (std::size_t offset = 0; offset < file.size(); offset += mvi69::piece_size(size)) {
        images.push_back(mvi69::data_image(file, size, offset, mvi69::piece_size(size)));
        // The sign alternates, so that each block differs from the last.
        if (images.size() % 2 == 1)
            images.back()[0] = static_cast<std::uint16_t>(-mvi69::file_data_block);
    }
    return images;
}

Result<Config> decompile_file(const Images& images, const Profile& profile, Findings& findings) {
    mvi69::FileReceiver receiver;
    bool announced = false;
    for (const WordBuffer& image : images) {
        const int id = std::abs(as_signed(image.at(0)));
        if (id == mvi69::file_info_block)
            announced = receiver.take_info(image);
        if (id == mvi69::file_data_block && announced && receiver.remaining() > 0 && !receiver.take_data(image))
            return fail("a block {} is missing or damaged at byte {} of the file", mvi69::file_data_block,
                        receiver.offset());
    }
    if (!announced)
        return fail("there is no block {} to give the file's size; are these the blocks of an {}?",
                    mvi69::file_info_block, profile.name);
    if (receiver.remaining() > 0)
        return fail("the blocks end {} bytes before the file does", receiver.remaining());
    if (!receiver.is_intact())
        return fail("the file does not have the CRC that block {} gives; a word has been changed",
                    mvi69::file_info_block);
    const auto decoded = decode_text(receiver.text());
    if (!decoded)
        return decoded.error();
    return config_from_sheet(parse_sheet(decoded->text, findings), profile, findings);
}

} // namespace

bool is_configured_by_processor(const Profile& profile) {
    return profile.delivery != Delivery::own_file;
}

Images compile(const Config& config, Findings& findings) {
    if (config.profile().delivery == Delivery::m0_image)
        return {mvi46::compile_image(config, findings)};
    if (config.profile().delivery == Delivery::tables)
        return mbp::blocks_of(mbp::write_tables(config, findings));
    return compile_file(config, findings);
}

Result<Config> decompile(const Images& images, const Profile& profile, Findings& findings) {
    if (profile.delivery == Delivery::file_in_blocks)
        return decompile_file(images, profile, findings);
    if (profile.delivery == Delivery::tables) {
        const Result<WordBuffer> database = mbp::tables_from(images);
        return database ? Result<Config>(mbp::read_tables(*database, findings)) : database.error();
    }
    if (images.size() != 1 || images[0].size() <= mvi46::first_port || images[0][0] != mvi46::configuration_block)
        return fail("the configuration of an {} is one image that starts with {}", profile.name,
                    mvi46::configuration_block);
    return mvi46::read_image(images[0], findings);
}

void pack_bytes(Bytes bytes, std::span<std::uint16_t> words) {
    for (std::size_t at = 0; at < bytes.size(); at += 2)
        words[at / 2] = make_word(at + 1 < bytes.size() ? bytes[at + 1] : 0, bytes[at]);
}

std::string unpack_bytes(Words words, std::size_t count) {
    std::string bytes(count, '\0');
    for (std::size_t at = 0; at < std::min(count, words.size() * 2); ++at)
        bytes[at] = static_cast<char>(at % 2 == 0 ? low_byte(words[at / 2]) : high_byte(words[at / 2]));
    return bytes;
}

namespace mvi69 {

WordBuffer info_image(std::string_view file, std::size_t block_size, int slot) {
    WordBuffer image(block_size + 1);
    image[0] = file_info_block;
    image[info_slot] = static_cast<std::uint16_t>(slot);
    image[info_input_size] = static_cast<std::uint16_t>(block_size + 2);
    image[info_output_size] = static_cast<std::uint16_t>(block_size + 1);
    image[info_status] = 1;
    put_long(image, info_size, file.size());
    put_long(image, info_crc, crc_of(file));
    return image;
}

WordBuffer data_image(std::string_view file, std::size_t block_size, std::size_t offset, std::size_t length) {
    const std::string_view piece =
        file.substr(std::min(offset, file.size()), std::min(length, piece_size(block_size)));
    WordBuffer image(block_size + 1);
    image[0] = file_data_block;
    put_long(image, data_offset, offset);
    put_long(image, data_length, piece.size());
    pack_bytes(bytes_of(piece), std::span(image).subspan(data_bytes));
    return image;
}

bool FileReceiver::take_info(Words image) {
    text_.clear();
    size_ = image.size() > info_crc + 1 ? long_at(image, info_size) : 0;
    if (size_ == 0 || size_ > largest)
        return false;
    crc_ = long_at(image, info_crc);
    return true;
}

bool FileReceiver::take_data(Words image) {
    if (image.size() < data_bytes || long_at(image, data_offset) != offset())
        return false;
    const std::size_t length = long_at(image, data_length);
    if (length == 0 || length > (image.size() - data_bytes) * 2)
        return false;
    text_ += unpack_bytes(image.subspan(data_bytes), std::min(length, remaining()));
    return true;
}

bool FileReceiver::is_intact() const {
    return crc_of(text_) == crc_;
}

} // namespace mvi69
} // namespace mcm
