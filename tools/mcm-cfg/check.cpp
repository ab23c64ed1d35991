#include "config/reports/findings_report.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class CheckCommand final : public TextCommand {
public:
    CheckCommand()
        : TextCommand("check", "Report every mistake in TOML or .CFG files",
                      {"mcm-cfg check --strict site.toml", "mcm-cfg check --format sarif site.toml -o mcm.sarif"}) {
        argument("FILE", files_, cli::any_text, "TOML, or a module's .CFG").needed().offering(cli::Hint::file);
        flag("--strict", strict_, "Exit 1 for warnings too");
        choice<ReportFormat>("--format", "FORMAT", format_, report_format_names, "How findings are printed");
        add_profile();
        add_output();
    }

    int run() override {
        FindingsReport report(format_, colors());
        bool unreadable = false;
        for (const std::string& file : files_) {
            const Result<> checked = check(file, report);
            if (!checked)
                say(checked.error().message);
            unreadable |= !checked;
        }
        const bool failed = report.errors() > 0 || (strict_ && report.warnings() > 0);
        const int status = deliver(report.finish(), failed ? found_failure : success);
        if (is_terminal(STDERR_FILENO) && !unreadable)
            say(fmt::format("{} and {} in {}", counted(report.errors(), "error"),
                            counted(report.warnings(), "warning"), counted(files_.size(), "file")));
        return unreadable ? could_not_start : status;
    }

private:
    Result<> check(const std::string& file, FindingsReport& report) const {
        try {
            const Result<Document> document = read_document(file, profile_, true);
            if (!document)
                return document.error();
            report.add(file == "-" ? display_name(file) : file, *document);
            return {};
        } catch (const std::bad_alloc&) {
            return fail("cannot check {}: out of memory", display_name(file));
        }
    }

    std::vector<std::string> files_;
    bool strict_ = false;
    ReportFormat format_ = ReportFormat::text;
};

} // namespace

std::unique_ptr<cli::Command> check_command() {
    return std::make_unique<CheckCommand>();
}

} // namespace mcm
