#include "modules/backplane/pass_through.hpp"

#include "config/module_formats/image.hpp"

namespace mcm::bp {
namespace {

enum PassId : std::uint16_t {
    pass_words = 9956,
    pass_floats = 9957,
    pass_coil = 9958,
    pass_coils = 9959,
    pass_masks = 9960,
    pass_read_write = 9961,
    pass_indication = 9970,
    pass_message = 9996,
};

WordBuffer in_order(Words words, PassThrough mode) {
    WordBuffer ordered(words.begin(), words.end());
    if (mode == PassThrough::swapped)
        apply_swap(Swap::bytes, ordered);
    return ordered;
}

PassId id_for(const Write& write, const Layout& layout) {
    switch (function_of(write.exchange.frame.pdu)) {
    case Function::write_coil: return pass_coil;
    case Function::write_coils: return pass_coils;
    case Function::read_write_registers: return pass_read_write;
    case Function::mask_write_register: return layout.find(pass_masks) != nullptr ? pass_masks : pass_words;
    default: break;
    }
    if (write.count == 0)
        return pass_indication;
    return write.width == Width::enron ? pass_floats : pass_words;
}

Block message_block(const Write& write, Block block) {
    ByteBuffer message{static_cast<std::uint8_t>(write.exchange.frame.unit)};
    append(message, write.exchange.frame.pdu);
    WordBuffer words((message.size() + 1) / 2);
    pack_bytes(message, words);
    return block.set("bytes", message.size()).put("message", words);
}

/// Coils go as whole words, with a mask of the bits that are meant.
std::pair<WordBuffer, WordBuffer> coil_words(const Write& write) {
    const Region bits(static_cast<BitAddress>(write.address.offset % 16), write.count);
    Database data(bits.end_word());
    Database mask(bits.end_word());
    data.write(bits, write.values);
    mask.write(bits, WordBuffer(write.count, 1));
    return {in_order(data.words(), PassThrough::off), in_order(mask.words(), PassThrough::off)};
}

std::optional<PassedWrite> write_in_message(const Block& block) {
    const std::string message = unpack_bytes(block.all("message"), std::max<std::size_t>(block.at("bytes"), 2));
    const auto request = parse_request(bytes_of(message).subspan(1));
    if (!request || !request->write)
        return std::nullopt;
    PassedWrite write{
        {request->table, request->write->address}, {}, request->function == Function::mask_write_register};
    request->written_values(write.values);
    return write;
}

std::optional<PassedWrite> write_of_coils(const Block& block, PassThrough mode) {
    const WordBuffer data = in_order(block.all("data"), mode);
    const WordBuffer mask = in_order(block.all("mask"), mode);
    std::optional<PassedWrite> write;
    for (std::size_t bit = 0; bit < std::min<std::size_t>(block.at("count"), data.size()) * 16; ++bit) {
        if (!bit_in(mask, bit))
            continue;
        if (!write)
            write = {{Table::coil, static_cast<std::uint16_t>(std::size_t{block.at("address")} * 16 + bit)}, {}};
        write->values.push_back(bit_in(data, bit) ? 1 : 0);
    }
    return write;
}

} // namespace

std::vector<Block> pass_through_blocks(const Write& write, PassThrough mode, const Layout& layout,
                                       std::size_t input_words) {
    const bool raw = mode == PassThrough::unformatted && layout.find(pass_message) != nullptr;
    const PassId id = raw ? pass_message : id_for(write, layout);
    const BlockType* type = layout.find(id);
    if (type == nullptr)
        return {};
    Block blank(*type, Block::Side::module, id, WordBuffer(input_words));
    if (id == pass_message)
        return {message_block(write, blank)};
    if (id == pass_indication)
        return {blank.set("count", 1)};

    WordBuffer data(write.values.begin(), write.values.end());
    WordBuffer mask;
    if (id == pass_coils)
        std::tie(data, mask) = coil_words(write);
    if (id == pass_masks)
        data = {word_at(write.exchange.frame.pdu, 3), word_at(write.exchange.frame.pdu, 5)};
    data = in_order(data, mode);
    mask = in_order(mask, mode);

    const std::size_t words_per_address = write.width == Width::enron ? 2 : 1;
    const std::size_t room = blank.all("data").size() / words_per_address * words_per_address;
    const std::size_t address = id == pass_coils ? write.address.offset / 16U : write.address.offset;
    std::vector<Block> blocks;
    for (std::size_t first = 0; first < data.size(); first += room) {
        const std::size_t count = std::min(room, data.size() - first);
        Block& block = blocks.emplace_back(blank);
        block.set("count", count)
            .set("address", address + first / words_per_address)
            .put("data", Words(data).subspan(first, count));
        if (id == pass_coils)
            block.put("mask", Words(mask).subspan(first, count));
    }
    return blocks;
}

bool is_pass_through(const BlockType& type) {
    return type.name.starts_with("pass_");
}

std::optional<PassedWrite> passed_write(const Block& block, PassThrough mode) {
    switch (block.id()) {
    case pass_message: return write_in_message(block);
    case pass_indication: return std::nullopt;
    case pass_coils: return write_of_coils(block, mode);
    case pass_coil:
        return PassedWrite{{Table::coil, block.at("address")}, {static_cast<std::uint16_t>(block.at("data") != 0)}};
    default: break;
    }
    const Words data = block.all("data").first(block.at("count"));
    return PassedWrite{{Table::holding, block.at("address")}, {data.begin(), data.end()}, block.id() == pass_masks};
}

} // namespace mcm::bp
