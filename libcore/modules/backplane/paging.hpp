#pragma once

#include "data/database/database.hpp"

#include <array>

namespace mcm::bp {

/// An area of the database cut into blocks, and the order in which they cross the backplane.
class Paging {
public:
    Paging() = default;
    Paging(const Region& area, std::size_t block_size, std::array<int, 2> idle_ids)
        : area_(area), size_(block_size), idle_ids_(idle_ids) {}

    std::size_t blocks() const { return (area_.count() + size_ - 1) / size_; }

    /// The id of the next block. Consecutive ids must differ, so an area of one block alternates between 1 and 0.
    int id() const {
        if (blocks() == 0)
            return idle_ids_[turn_ % 2];
        return static_cast<int>(blocks() == 1 ? 1 - turn_ % 2 : 1 + turn_ % blocks());
    }
    void advance() { ++turn_; }

    bool has(int id) const { return std::cmp_less_equal(id, blocks()); }
    /// The words that block `id` carries. A null block has none, and the last block stops at the end of the area.
    Region region(int id) const {
        if (id < 0 || (id == 0 && blocks() != 1))
            return area_.part(0, 0);
        const std::size_t first = static_cast<std::size_t>(std::max(id - 1, 0)) * size_;
        return area_.part(first, std::min(size_, area_.count() - first));
    }
    std::size_t offset(int id) const { return region(id).first() - area_.first(); }

private:
    Region area_;
    std::size_t size_ = 1;
    std::array<int, 2> idle_ids_{};
    std::size_t turn_ = 0;
};

} // namespace mcm::bp
