#pragma once

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace mcm::enip {

inline constexpr std::uint16_t input_instance = 1;
inline constexpr std::uint16_t output_instance = 2;
inline constexpr std::uint16_t configuration_instance = 4;

/// The words in each assembly. Input and output are named from the processor's side.
struct Sizes {
    std::size_t input = 0;
    std::size_t output = 0;

    bool operator==(const Sizes&) const = default;
};

/// The most that a Generic Ethernet Module can be set to.
inline constexpr Sizes largest_sizes{250, 248};

/// What lies behind an adapter's connection.
class Assemblies {
public:
    virtual ~Assemblies() = default;

    virtual Sizes sizes() = 0;
    /// The image to send now. It stays valid until the next call of any function here.
    virtual Words input(Instant now) = 0;

    virtual void connected() = 0;
    /// Called for each packet in run mode, so the same image comes again and again.
    virtual void take(Words output, Instant now) = 0;
    /// The processor is out of run mode, or has closed its connection.
    virtual void idle() = 0;
    /// The connection has timed out. Called again after each further timeout, until there is a new one.
    virtual void missed() = 0;
};

} // namespace mcm::enip
