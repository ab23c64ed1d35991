#pragma once

#include "config/model/devices.hpp"
#include "config/model/findings.hpp"
#include "config/model/model.hpp"

namespace mcm {

inline constexpr std::size_t max_config_bytes = std::size_t{16} << 20U;

/// A configuration file, read and linted.
struct Document {
    /// The file's text as UTF-8; positions refer to it.
    std::string text;
    /// Whole only if there are no errors.
    Config config;
    Findings findings;
    /// Some value could not be read at all, so the configuration is not what the file says.
    bool damaged = false;
    /// The file is a device template. The configuration is then one master port with one such device.
    bool is_template = false;
};

enum class Syntax : std::uint8_t { toml, cfg };

/// TOML has `key = value` where a module's .CFG has `Key : value`.
Syntax detect_syntax(std::string_view text);

/// Reads a file's bytes, TOML or .CFG in whatever encoding, and applies every rule. `profile` is that of a .CFG;
/// without it, the file must show its own.
Document load_document(std::string bytes, const Profile* profile = nullptr, const FileFinder& find_file = {});

} // namespace mcm
