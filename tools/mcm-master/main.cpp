#include "mcm-master/commands.hpp"

int main(int argc, char** argv) {
    using namespace mcm;
    return cli::run(cli::program("mcm-master", "Read, write and poll Modbus devices",
                                 {"mcm-master read tcp://127.0.0.1:1502 40001 10",
                                  "mcm-master poll site.toml --once --format csv"},
                                 read_command(), write_command(), poll_command(), scan_command(), sunspec_command(),
                                 identify_command(), events_command(), raw_command(), ports_command()),
                    argc, argv);
}
