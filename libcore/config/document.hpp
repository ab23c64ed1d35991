#pragma once

#include "config/findings.hpp"
#include "config/model.hpp"

namespace mcm {

inline constexpr std::size_t max_config_bytes = std::size_t{16} << 20U;

/// A configuration file, read and linted.
struct Document {
    /// The file's text as UTF-8; positions refer to it.
    std::string text;
    /// Whole only if there are no errors.
    Config config;
    Findings findings;
};

/// Reads a file's bytes, in whatever encoding, and applies every rule.
Document load_document(std::string bytes);

} // namespace mcm
