#include "config/lint/document.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "config/lint/lint.hpp"
#include "config/model/toml_reader.hpp"
#include "config/module_formats/cfg.hpp"

namespace mcm {

namespace {

Config config_for(Template kind) {
    for (Tag& tag : kind.tags)
        tag.drop_slave_keys();
    return {.ports = {{.name = "port1",
                       .link = *parse_endpoint("tcp://127.0.0.1"),
                       .devices = {{.keys = kind.keys, .tags = std::move(kind.tags)}}}}};
}

} // namespace

Syntax detect_syntax(std::string_view text) {
    // The first lines that are neither comments nor headers take a vote.
    int balance = 0;
    for (const std::string_view raw : words_of(text.substr(0, 65536), "\n")) {
        const std::string_view line = trim(raw);
        if (line.empty() || line.starts_with('#'))
            continue;
        const std::size_t mark = line.find_first_of("=:\"{");
        if (line.starts_with("[[") || (mark != std::string_view::npos && line[mark] != ':'))
            --balance;
        else if (mark != std::string_view::npos || squash(line) == "start")
            ++balance;
    }
    return balance > 0 ? Syntax::cfg : Syntax::toml;
}

Document load_document(std::string bytes, const Profile* profile, const FileFinder& find_file) {
    Document document{.damaged = true};
    if (bytes.size() > max_config_bytes) {
        document.findings.add("too-large", {1, 1}, "the file is larger than the limit of {} MiB; split it",
                              max_config_bytes >> 20U);
        return document;
    }
    Result<DecodedText> decoded = decode_text(std::move(bytes));
    if (decoded && trim(decoded->text).empty())
        decoded = fail("the file is empty; mcm-cfg init writes one to start from");
    if (!decoded) {
        document.findings.add("syntax", {1, 1}, "{}", decoded.error().message);
        return document;
    }
    document.text = std::move(decoded->text);
    std::optional<Config> config;
    if (detect_syntax(document.text) == Syntax::cfg) {
        config = read_cfg(document.text, profile, document.findings);
    } else if (auto read = read_toml(document.text, document.findings); std::holds_alternative<Config>(read)) {
        config = std::get<Config>(std::move(read));
    } else if (auto* kind = std::get_if<Template>(&read)) {
        document.is_template = true;
        config = config_for(std::move(*kind));
    }
    if (config)
        expand_devices(*config, find_file, document.findings);
    document.damaged = document.findings.has_errors();
    if (config) {
        document.config = std::move(*config);
        lint(document.config, document.findings);
    }
    return document;
}

} // namespace mcm
