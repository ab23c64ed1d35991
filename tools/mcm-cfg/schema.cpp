#include "config/reports/schema.hpp"
#include "mcm-cfg/commands.hpp"
#include "mcm-cfg/text_command.hpp"

namespace mcm {
namespace {

class SchemaCommand final : public TextCommand {
public:
    SchemaCommand()
        : TextCommand("schema", "Print a JSON Schema of the file, for editors",
                      {"mcm-cfg schema", "mcm-cfg schema -o mcm.schema.json"}) {
        flag("--template", template_, "That of a device template");
        add_output();
    }

    int run() override { return deliver(template_ ? template_schema() : json_schema()); }

private:
    bool template_ = false;
};

} // namespace

std::unique_ptr<cli::Command> schema_command() {
    return std::make_unique<SchemaCommand>();
}

} // namespace mcm
