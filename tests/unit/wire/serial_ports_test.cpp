#include "io/links/serial_port.hpp"
#include "support.hpp"

#include <filesystem>
#include <fstream>
#include <unistd.h>

namespace mcm::test {

TEST_CASE("ports are listed from sysfs, without the empty slots") {
    const auto root = std::filesystem::temp_directory_path() / fmt::format("mcm-sysfs-{}", ::getpid());
    for (const char* folder : {"ttyUSB7/device", "ttyS9/device", "tty1"})
        std::filesystem::create_directories(root / folder);
    std::ofstream(root / "ttyS9/type") << 0;
    const auto ports = list_serial_ports(root, "/no/dev");
    std::filesystem::remove_all(root);
    REQUIRE(ports.size() == 1);
    CHECK(ports[0].path == "/no/dev/ttyUSB7");
}

TEST_CASE("a rate that a driver replaced is refused, but not one that its divisor rounded") {
    CHECK_THAT(check_format({14400}, {9600}).error().message, Contains("set 9600 8E1 instead"));
    CHECK(check_format({115200}, {115384}));
}

} // namespace mcm::test
