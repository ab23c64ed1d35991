#pragma once

#include "base/bytes.hpp"

#include <cstdlib>

namespace mcm::fuzz {

using Target = void (*)(Bytes);

/// Makes a target known by its name, which is also that of its folder under fuzz/seeds.
bool add_target(std::string_view name, Target target) noexcept;

/// Aborts, so that the fuzzer keeps the input.
inline void expect(bool holds) {
    if (!holds)
        std::abort();
}

} // namespace mcm::fuzz
