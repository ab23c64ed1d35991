#pragma once

#include "config/module_formats/mbp_tables.hpp"
#include "data/database/database.hpp"

namespace mcm::bp {

/// The MVI56-MBP's database, addressed by word number. The module reads its settings from here as it runs.
class MbpMemory {
public:
    explicit MbpMemory(Database& database) : database_(database) {}

    std::uint16_t operator[](std::size_t word) const { return database_.words()[word]; }
    Words words(std::size_t first, std::size_t count) const { return database_.words().subspan(first, count); }
    bool bit(std::size_t table, std::size_t index) const { return bit_in(database_.words(), table * 16 + index); }

    std::size_t device_count() const {
        return std::min<std::size_t>((*this)[mbp::device_count], mbp::most_devices);
    }
    Words device_row(std::size_t device) const {
        return words(mbp::devices + device * mbp::row_words, mbp::row_words);
    }

    void put(std::size_t first, Words values) { database_.write(static_cast<WordAddress>(first), values); }
    template <typename T>
    void set(std::size_t word, T value) {
        database_.set(static_cast<WordAddress>(word), static_cast<std::uint16_t>(value));
    }
    void set_bit(std::size_t table, std::size_t index, bool on) {
        database_.write(Region::of(true, table * 16 + index, 1), std::array{static_cast<std::uint16_t>(on)});
    }

private:
    Database& database_;
};

} // namespace mcm::bp
