#pragma once

#include <CLI/CLI.hpp>

namespace mcm::cli {

/// "mcm-master read", for that subcommand.
std::string full_name(const CLI::App& app);
/// The full name, and the arguments in their order.
std::string usage(const CLI::App& app);

/// Lays out help in 80 columns: the common options first, then each group of others, then the examples.
class HelpFormatter final : public CLI::FormatterBase {
public:
    std::string make_help(const CLI::App* app, std::string name, CLI::AppFormatMode mode) const override;
};

} // namespace mcm::cli
