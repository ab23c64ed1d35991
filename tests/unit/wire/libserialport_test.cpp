// The adapter over libserialport, against a double. These definitions take the place of the library's functions
// that touch a device; its plain setters and getters of a configuration stay real.

#include "link/serial_port.hpp"
#include "support.hpp"

#include <libserialport.h>

#include <filesystem>
#include <fstream>

namespace {

struct FakeDriver {
    mcm::SerialFormat format;
    bool known = true;
    bool has_parity = true;
    int nearest_baud = 0;
    bool rts = true;
    bool cts = false;
    int unsent = 0;
    int opened = 0;
    int closed = 0;
};

FakeDriver& driver() {
    static FakeDriver one;
    return one;
}

} // namespace

// NOLINTBEGIN(readability-named-parameter)
extern "C" {
sp_return sp_get_port_by_name(const char*, sp_port** port_ptr) {
    *port_ptr = reinterpret_cast<sp_port*>(&driver());
    return driver().known ? SP_OK : SP_ERR_ARG;
}
void sp_free_port(sp_port*) {}
sp_return sp_open(sp_port*, sp_mode) {
    ++driver().opened;
    return SP_OK;
}
sp_return sp_close(sp_port*) {
    ++driver().closed;
    return SP_OK;
}
sp_return sp_flush(sp_port*, sp_buffer) {
    return SP_OK;
}
sp_return sp_get_port_handle(const sp_port*, void* result_ptr) {
    *static_cast<int*>(result_ptr) = -1;
    return SP_OK;
}
sp_return sp_set_rts(sp_port*, sp_rts rts) {
    driver().rts = rts == SP_RTS_ON;
    return SP_OK;
}
sp_return sp_output_waiting(sp_port*) {
    return static_cast<sp_return>(driver().unsent);
}
char* sp_get_port_description(const sp_port*) {
    return const_cast<char*>("USB RS485");
}
char* sp_get_port_usb_serial(const sp_port*) {
    return nullptr;
}

sp_return sp_get_port_usb_vid_pid(const sp_port*, int* usb_vid, int* usb_pid) {
    *usb_vid = 0x0403;
    *usb_pid = 0x6001;
    return SP_OK;
}

sp_return sp_get_signals(sp_port*, sp_signal* signal_mask) {
    *signal_mask = driver().cts ? SP_SIG_CTS : SP_SIG_DSR;
    return SP_OK;
}

sp_return sp_set_config(sp_port*, const sp_port_config* config) {
    mcm::SerialFormat& format = driver().format;
    sp_parity parity = SP_PARITY_NONE;
    sp_get_config_baudrate(config, &format.baud);
    sp_get_config_bits(config, &format.data_bits);
    sp_get_config_parity(config, &parity);
    sp_get_config_stopbits(config, &format.stop_bits);
    format.parity = driver().has_parity ? static_cast<mcm::Parity>(parity) : mcm::Parity::none;
    if (driver().nearest_baud != 0)
        format.baud = driver().nearest_baud;
    return SP_OK;
}

sp_return sp_get_config(sp_port*, sp_port_config* config) {
    sp_set_config_baudrate(config, driver().format.baud);
    sp_set_config_bits(config, driver().format.data_bits);
    sp_set_config_parity(config, static_cast<sp_parity>(driver().format.parity));
    return sp_set_config_stopbits(config, driver().format.stop_bits);
}
}
// NOLINTEND(readability-named-parameter)

namespace mcm::test {

TEST_CASE("the libserialport adapter") {
    driver() = {};
    auto port = open_with_libserialport("/no/such/tty", false);

    SECTION("sets every format") {
        const SerialFormat format{
            110, 5, GENERATE(Parity::none, Parity::odd, Parity::even, Parity::mark, Parity::space), 2};
        CHECK(port->configure(format));
        CHECK(driver().format == format);
    }
    SECTION("refuses a rate that the driver replaced") {
        driver().nearest_baud = 9600;
        CHECK_THAT(port->configure({14400}).error().message, Contains("set 9600 8E1 instead"));
    }
    SECTION("takes a rate that differs only by the divisor's rounding") {
        driver().nearest_baud = 115384;
        CHECK(port->configure({115200}));
    }
    SECTION("refuses parity that the driver ignored") {
        driver().has_parity = false;
        CHECK_THAT(port->configure({}).error().message, Contains("19200 8N1 instead"));
    }
    SECTION("drives and reads the modem lines") {
        port->set_rts(false);
        CHECK_FALSE(driver().rts);
        CHECK_FALSE(port->cts());
        driver().cts = true;
        driver().unsent = 3;
        CHECK(port->cts());
        CHECK_FALSE(port->drained());
    }
    SECTION("closes the port") {
        port.reset();
        CHECK(driver().closed == 1);
    }
    SECTION("drops RTS at once when it only listens") {
        CHECK(open_with_libserialport("/no/such/tty", true));
        CHECK_FALSE(driver().rts);
    }
    SECTION("leaves a path that the library does not know to termios") {
        driver().known = false;
        CHECK_FALSE(open_with_libserialport("/no/such/tty", false));
    }
}

TEST_CASE("ports are listed without being opened") {
    driver() = {};
    const auto root = std::filesystem::temp_directory_path() / fmt::format("mcm-sysfs-{}", ::getpid());
    for (const char* folder : {"ttyUSB7/device", "ttyS9/device", "tty1"})
        std::filesystem::create_directories(root / folder);
    std::ofstream(root / "ttyS9/type") << 0;
    const auto ports = list_serial_ports(root, "/no/dev");
    std::filesystem::remove_all(root);

    REQUIRE(ports.size() == 1);
    CHECK(ports[0].path == "/no/dev/ttyUSB7");
    CHECK(ports[0].usb_id == "0403:6001");
    CHECK(driver().opened == 0);
}

} // namespace mcm::test
