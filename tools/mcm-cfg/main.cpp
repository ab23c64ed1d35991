#include "mcm-cfg/commands.hpp"

int main(int argc, char** argv) {
    using namespace mcm;
    return cli::run(cli::program("mcm-cfg", "Check, explain, convert and compile configuration",
                                 {"mcm-cfg check --strict site.toml", "mcm-cfg import module.cfg -o site.toml"},
                                 check_command(), diff_command(), plan_command(), map_command(),
                                 assemblies_command(), init_command(), explain_command(), schema_command(),
                                 import_command(), export_command(), compile_command(), decompile_command(),
                                 infer_command()),
                    argc, argv);
}
