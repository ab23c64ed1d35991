#include "data/database/database.hpp"

namespace mcm {

std::string describe(const Region& region) {
    const std::string_view noun = region.bits() ? "bit" : "word";
    if (region.count() <= 1)
        return fmt::format("{} {}", noun, region.first());
    return fmt::format("{}s {}-{}", noun, region.first(), region.first() + region.count() - 1);
}

void Database::read(const Region& region, WordBuffer& values) const {
    if (!region.bits()) {
        const Words source = words(region);
        values.assign(source.begin(), source.end());
        return;
    }
    values.clear();
    for (std::size_t bit = region.first_bit(); bit < region.end_bit(); ++bit)
        values.push_back(bit_in(words_, bit) ? 1 : 0);
}

WordBuffer Database::read_as_if(const Region& region, const Region& written, Words values) const {
    // Overlaid tables let a coil be written as part of a register, and the reverse, so this goes by way of words.
    const std::size_t first = std::min(region.first_word(), written.first_word());
    const auto nearby = [first](const Region& part) {
        return Region::of(part.bits(), part.first() - first * (part.bits() ? 16 : 1), part.count());
    };
    Database scratch(std::max(region.end_word(), written.end_word()) - first);
    std::ranges::copy(words().subspan(first, scratch.size()), scratch.words_.begin());
    scratch.write(nearby(written), values);
    WordBuffer result;
    scratch.read(nearby(region), result);
    return result;
}

void Database::write(const Region& region, Words values) {
    bool changed = false;
    const auto put = [&](std::size_t word, unsigned mask, unsigned value) {
        changed |= (((words_[word] ^ value) | ~unsigned{known_[word]}) & mask) != 0;
        words_[word] = static_cast<std::uint16_t>((words_[word] & ~mask) | (value & mask));
        known_[word] = static_cast<std::uint16_t>(known_[word] | mask);
    };
    for (std::size_t index = 0; index < region.count(); ++index) {
        const std::size_t at = region.first() + index;
        if (region.bits())
            put(at / 16, 1U << (at % 16), values[index] != 0 ? 0xFFFFU : 0U);
        else
            put(at, 0xFFFFU, values[index]);
    }
    if (changed && watcher_)
        watcher_(region);
}

void Database::inherit(const Database& other) {
    const std::vector<Region> orphans = ledger_.inherit(other.ledger_);
    const std::size_t common = std::min(size(), other.size());
    for (std::size_t word = 0; word < common; ++word) {
        const unsigned mask = other.known_[word];
        words_[word] = static_cast<std::uint16_t>((words_[word] & ~mask) | (other.words_[word] & mask));
        known_[word] |= other.known_[word];
    }
    for (const Region& orphan : orphans)
        if (holds(orphan))
            clear(orphan);
    if (watcher_)
        watcher_(word_region(0, common));
}

void Database::inherit_from_clients(const Database& other) {
    for (const Region& run :
         other.ledger_.runs_up_to(word_region(0, std::min(size(), other.size())), Owner::clients)) {
        for (std::size_t word = run.first_word(); word < run.end_word(); ++word) {
            words_[word] = other.words_[word];
            known_[word] = other.known_[word];
        }
    }
}

bool Database::is_known(const Region& region) const {
    for (std::size_t at = region.first(); at < region.first() + region.count(); ++at) {
        const bool known = region.bits() ? bit_in(known_, at) : known_[at] == 0xFFFF;
        if (!known)
            return false;
    }
    return true;
}

void Database::withdraw(const Region& region) {
    for (std::size_t bit = region.first_bit(); bit < region.end_bit(); ++bit)
        known_[bit / 16] &= static_cast<std::uint16_t>(~(1U << bit % 16));
}

void Database::clear(const Region& region) {
    withdraw(region);
    for (std::size_t word = region.first_word(); word < region.end_word(); ++word)
        words_[word] &= known_[word];
}

} // namespace mcm
