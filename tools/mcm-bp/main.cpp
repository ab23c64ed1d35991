#include "mcm-bp/commands.hpp"

int main(int argc, char** argv) {
    using namespace mcm;
    return cli::run(cli::program("mcm-bp", "A whole module: its ports, its database and its blocks",
                                 {"mcm-bp run gateway.toml --feed -",
                                  "mcm-cfg compile module.toml | mcm-bp module module.toml"},
                                 run_command(), module_command(), adapter_command(), decode_command()),
                    argc, argv);
}
