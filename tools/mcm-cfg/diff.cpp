#include "config/reports/changes.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"
#include "modules/assemblies/flat_layout.hpp"
#include "modules/assemblies/module_assemblies.hpp"

#include <filesystem>

namespace mcm {
namespace {

LogixBits logix_bits_of(const Config& config) {
    LogixBits bits;
    if (config.backplane == Backplane() || !bp::check_mapping(config, bp::Mapping::flat))
        return bits;
    const bp::FlatLayout layout(config);
    for (std::size_t index = 0; index < layout.sources().size(); ++index) {
        const bp::FlatLayout::Source& source = layout.sources()[index];
        const std::string place = fmt::format("I.Data[{}].{}", layout.word_of(index), index % 16);
        if (source.command)
            bits.of_command[&config.ports[source.port].commands[*source.command]] = place;
        else
            bits.of_tag[source.served] = place;
    }
    return bits;
}

class DiffCommand final : public TextCommand {
public:
    DiffCommand()
        : TextCommand(
              "diff", "Say what a change of file means, the dangerous parts first",
              {"mcm-cfg diff gateway.toml site.toml", "mcm-cfg diff gateway.toml site.toml --format json"}) {
        static constexpr std::array<std::string_view, 2> names{"text", "json"};
        argument("OLD", old_, cli::any_text, "TOML, a device template, or a module's .CFG")
            .needed()
            .offering(cli::Hint::file);
        argument("NEW", new_, cli::any_text, "The same, after the change").needed().offering(cli::Hint::file);
        choice<Listing>("--format", "FORMAT", listing_, names, "How it is printed");
        add_profile();
        add_output();
    }

    int run() override {
        cli::require_one_stdin(old_, new_);
        const std::vector<Part> before = parts_in(old_);
        const std::vector<Change> changes = changes_between(before, parts_in(new_));
        const int status = changes.empty() ? success : found_failure;
        return listing_ == Listing::json ? deliver(change_rows(changes), status)
                                         : deliver(changes_text(changes, colors()), status);
    }

private:
    enum class Listing : std::uint8_t { text, json };

    std::vector<Part> parts_in(const std::string& path) const {
        // That is how git names the other side of a file that is new or deleted.
        if (path == "/dev/null")
            return parts_of({}, {});
        Document document = require(read_document(path, profile_));
        report_findings(path, document.findings, false);
        if (std::ranges::any_of(document.findings.list(), &Finding::stops_programs))
            throw StartError("");
        // The two files may lie in different folders, each with its own certificates.
        const std::string folder = std::filesystem::path(path).parent_path() / "";
        for (Port& port : document.config.ports)
            for (std::string* file : {&port.tls.cert, &port.tls.key, &port.tls.ca})
                if (file->starts_with(folder))
                    file->erase(0, folder.size());
        return parts_of(document.config, logix_bits_of(document.config));
    }

    std::string old_;
    std::string new_;
    Listing listing_ = Listing::text;
};

} // namespace

std::unique_ptr<cli::Command> diff_command() {
    return std::make_unique<DiffCommand>();
}

} // namespace mcm
