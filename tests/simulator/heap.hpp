#pragma once

#include <cstddef>
#include <cstdint>

namespace mcm::sim {

/// Counts the memory that the programs hold, apart from the simulator's own. Under AddressSanitizer, which has its
/// own `new` and finds leaks itself, the count stays 0.
struct Heap {
    enum Party : std::uint8_t { simulator, programs };

    /// While one lives, what is allocated is that party's.
    class Owner {
    public:
        explicit Owner(Party party);
        ~Owner();
        Owner(const Owner&) = delete;
        Owner& operator=(const Owner&) = delete;

    private:
        Party before_;
    };

    static std::size_t bytes_of_programs();
};

} // namespace mcm::sim
