#pragma once

#include "app/runtime/load.hpp"
#include "app/runtime/runtime.hpp"
#include "common/options.hpp"
#include "io/files/files.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"

namespace mcm {

/// A subcommand whose result is one text, for standard output or a file.
class TextCommand : public cli::Command {
protected:
    using Command::Command;

    cli::Option& add_file(std::string help) {
        return argument("FILE", file_, cli::any_text, std::move(help)).offering(cli::Hint::file);
    }

    cli::Option& add_profile(std::string help = "The module that a .CFG is for, if it does not show that") {
        return cli::add_profile(*this, profile_, std::move(help));
    }

    void add_output() {
        option("-o,--output", "FILE", output_, cli::any_text, "Replace this file in one step, instead of printing")
            .offering(cli::Hint::file);
    }

    bool colors() const { return output_ == "-" && wants_color(STDOUT_FILENO); }

    /// Delivers the text, and returns `status` unless that fails.
    int deliver(std::string_view text, int status = success) const {
        if (output_ != "-") {
            require(replace_file(output_, text));
        } else if (const int error = write_all(STDOUT_FILENO, text); error != 0 && error != EPIPE) {
            say(fmt::format("cannot write to standard output: {}", error_text(error)));
            return found_failure;
        }
        return status;
    }

    int deliver(std::span<const Row> rows, int status = success) const {
        std::string text;
        const auto json = make_json_formatter(text);
        for (const Row& row : rows)
            json->record(row);
        return deliver(text, status);
    }

    /// The file's configuration, which must be one that its module can hold.
    Config deployable() const {
        Document document = require(read_document(file_, profile_));
        report_findings(file_, document.findings);
        if (document.findings.has_errors())
            throw StartError("");
        return std::move(document.config);
    }

    /// Reports what a conversion found, and says whether that was nothing serious.
    bool passes(const Findings& findings) const {
        report_findings(file_, findings);
        return !findings.has_errors();
    }

    std::string file_ = "-";
    std::string output_ = "-";
    const Profile* profile_ = nullptr;
};

} // namespace mcm
