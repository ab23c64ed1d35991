#include "heap.hpp"

#include <cstdlib>
#include <new>
#include <utility>

namespace {

mcm::sim::Heap::Party allocating = mcm::sim::Heap::simulator;
std::size_t held_by_programs = 0;

} // namespace

namespace mcm::sim {

Heap::Owner::Owner(Party party) : before_(std::exchange(allocating, party)) {}

Heap::Owner::~Owner() {
    allocating = before_;
}

std::size_t Heap::bytes_of_programs() {
    return held_by_programs;
}

} // namespace mcm::sim

#ifndef __SANITIZE_ADDRESS__

namespace {

/// Stands before each block.
struct alignas(std::max_align_t) BlockHeader {
    std::size_t counted;
};

} // namespace

void* operator new(std::size_t size) {
    auto* header = static_cast<BlockHeader*>(std::malloc(sizeof(BlockHeader) + size));
    if (header == nullptr)
        throw std::bad_alloc();
    header->counted = allocating == mcm::sim::Heap::programs ? size : 0;
    held_by_programs += header->counted;
    return header + 1;
}

void operator delete(void* block) noexcept {
    if (block == nullptr)
        return;
    BlockHeader* header = static_cast<BlockHeader*>(block) - 1;
    held_by_programs -= header->counted;
    std::free(header);
}

void operator delete(void* block, std::size_t /*size*/) noexcept {
    operator delete(block);
}

#endif
