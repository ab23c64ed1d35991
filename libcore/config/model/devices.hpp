#pragma once

#include "config/model/findings.hpp"
#include "config/model/model.hpp"

#include <functional>

namespace mcm {

/// The devices of a file may have this many tags in all.
inline constexpr std::size_t most_device_tags = 1'000'000;

/// The bytes of a file, by its path from the configuration's folder. Empty if there is none.
using FileFinder = std::function<Result<std::optional<SourceFile>>(const std::string& path)>;

/// Gives each port the tags of its devices, from their templates and their own lists.
void expand_devices(Config& config, const FileFinder& find_file, Findings& findings);

struct ShippedTemplate {
    std::string_view name;
    std::string_view text;
};

/// The files of the templates folder, which the build puts into the programs.
std::span<const ShippedTemplate> shipped_templates();

} // namespace mcm
