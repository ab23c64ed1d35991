#pragma once

#include "base/csv.hpp"
#include "config/import/map_options.hpp"

namespace mcm {

/// Something that a file leaves open, and that would change a value.
struct MapQuestion {
    std::string text;
    /// The flags for each answer, with what they mean.
    std::vector<std::string> answers;
    /// What is taken if guesses are accepted.
    std::string guess;
    std::vector<std::string> samples{};
    std::size_t rows = 0;
};

/// The configuration holds a guess for each question, so it is of use only if there is none or the user accepts
/// them.
struct ImportedMap {
    struct Remark {
        /// 0 for one about the whole file.
        int line;
        std::string text;
    };
    Config config;
    /// What was assumed, and each row that could not be used.
    std::vector<Remark> remarks;
    std::vector<MapQuestion> questions;

    template <typename... Args>
    void remark(int line, fmt::format_string<Args...> format, Args&&... args) {
        remarks.push_back({line, fmt::format(format, std::forward<Args>(args)...)});
    }

    /// Adds the row to the question with this text, and marks its tag as guessed.
    void ask(const MapQuestion& question, const CsvRow& row, Tag& tag);

    /// Adds a master port, unless it has no tags. Their names are made unique among all ports by `finish`.
    void add_port(std::string name, const std::optional<Endpoint>& link, std::vector<Tag> tags);

    /// Fails if there are no tags.
    Result<ImportedMap> finish() &&;
};

void add_comment(Tag& tag, std::string_view text);

/// Why a master could not read the tag, if it could not.
Result<> check_readable(const Tag& tag);

/// An argument as it must be typed in a shell.
std::string shell_word(std::string_view text);

/// All the questions, as lines for a person.
std::string format_questions(std::span<const MapQuestion> questions);

/// The tags of one device, without their unit.
Result<Template> as_template(const Config& config);

} // namespace mcm
