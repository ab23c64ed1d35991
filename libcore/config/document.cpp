#include "config/document.hpp"

#include "base/encoding.hpp"
#include "config/lint.hpp"
#include "config/toml_reader.hpp"

namespace mcm {

Document load_document(std::string bytes) {
    Document document;
    if (bytes.size() > max_config_bytes) {
        document.findings.add("too-large", {1, 1}, "the file is larger than the limit of {} MiB; split it",
                              max_config_bytes >> 20U);
        return document;
    }
    Result<DecodedText> decoded = decode_text(std::move(bytes));
    if (!decoded) {
        document.findings.add("syntax", {1, 1}, "{}", decoded.error().message);
        return document;
    }
    document.text = std::move(decoded->text);
    if (auto config = read_toml(document.text, document.findings)) {
        document.config = std::move(*config);
        lint(document.config, document.findings);
    }
    return document;
}

} // namespace mcm
