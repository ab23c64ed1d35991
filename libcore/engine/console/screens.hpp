#pragma once

#include "engine/console/subject.hpp"

// The debug menu's pages, each as text.

namespace mcm {

enum class WordStyle : std::uint8_t { decimal, hex, floating, ascii };

inline constexpr std::size_t database_page = 100;
inline constexpr std::size_t list_page = 10;

/// Lines of a label and a value, under a title.
std::string fields_screen(std::string_view title, const std::vector<std::pair<std::string, std::string>>& fields);

/// Ten words to a line, each line with its address. Floats are low word first, as the processor has them.
std::string words_screen(std::string_view title, Words words, std::size_t first_address, WordStyle style);

std::string database_screen(Subject& subject, std::size_t first, WordStyle style);
std::string errors_screen(Subject& subject, std::size_t port, std::size_t first, WordStyle style);
std::string commands_screen(Subject& subject, std::size_t port, std::size_t first);
std::string units_screen(Subject& subject, std::size_t port);
std::string communication_screen(Subject& subject, std::size_t port);
std::string port_screen(Subject& subject, std::size_t port);
std::string module_screen(Subject& subject);
std::string blocks_screen(Subject& subject);
std::string version_screen(Subject& subject);

} // namespace mcm
