#pragma once

#include "base/text.hpp"
#include "config/lint/document.hpp"
#include "data/records/formatter.hpp"

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <random>

namespace mcm::test {

#if CATCH_VERSION_MAJOR >= 3
inline auto Contains(const std::string& part) {
    return Catch::Matchers::ContainsSubstring(part);
}
#else
using Catch::Matchers::Contains;
#endif

using Lines = std::vector<std::string>;

/// An arbitrary moment at which made-up clocks start.
inline constexpr Instant start{1h};

inline ByteBuffer hex(std::string_view text) {
    return require(parse_hex(text));
}

/// Appends RTU's CRC, worked out bit by bit as the specification describes it and not by the code under test.
inline std::string with_crc(std::string_view text) {
    ByteBuffer bytes = hex(text);
    unsigned crc = 0xFFFF;
    for (const std::uint8_t byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; ++bit)
            crc = (crc & 1U) != 0 ? (crc >> 1U) ^ 0xA001U : crc >> 1U;
    }
    bytes.insert(bytes.end(), {low_byte(crc), high_byte(crc)});
    return to_hex(bytes);
}

inline Lines findings_of(const Document& document) {
    Lines lines;
    for (const Finding& finding : document.findings.list())
        lines.push_back(format_finding("site.toml", finding));
    return lines;
}

/// The configuration in `text`, which must have no errors.
inline Config config_of(std::string text) {
    Document document = load_document(std::move(text));
    if (document.findings.has_errors())
        FAIL(findings_of(document).front());
    return std::move(document.config);
}

/// Collects records as text.
class Printed {
public:
    explicit Printed(const FormatOptions& options = {}) : formatter_(make_formatter(options, text_)) {}

    Formatter& recorder() { return *formatter_; }

    /// The lines since it was last asked.
    Lines take() {
        const std::string text = std::exchange(text_, {});
        const auto lines = words_of(text, "\n");
        return {lines.begin(), lines.end()};
    }

private:
    std::string text_;
    std::unique_ptr<Formatter> formatter_;
};

/// Seeded, so that a failure can be repeated.
class Dice {
public:
    explicit Dice(unsigned seed) : random_(seed) {}

    std::size_t below(std::size_t bound) { return random_() % bound; }
    int between(int least, int most) {
        return least + static_cast<int>(below(static_cast<std::size_t>(most - least) + 1));
    }
    bool coin() { return below(2) == 0; }

    ByteBuffer bytes(std::size_t count) {
        ByteBuffer result(count);
        for (std::uint8_t& byte : result)
            byte = static_cast<std::uint8_t>(below(256));
        return result;
    }

private:
    std::mt19937 random_;
};

} // namespace mcm::test
