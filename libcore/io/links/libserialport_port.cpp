#include "io/links/serial_port.hpp"

#include <libserialport.h>

#include <filesystem>
#include <fstream>

namespace mcm {
namespace {

namespace fs = std::filesystem;

using PortHandle = std::unique_ptr<sp_port, decltype(&sp_free_port)>;
using ConfigHandle = std::unique_ptr<sp_port_config, decltype(&sp_free_config)>;

static_assert(SP_PARITY_NONE == static_cast<int>(Parity::none) && SP_PARITY_ODD == static_cast<int>(Parity::odd) &&
              SP_PARITY_EVEN == static_cast<int>(Parity::even) &&
              SP_PARITY_MARK == static_cast<int>(Parity::mark) &&
              SP_PARITY_SPACE == static_cast<int>(Parity::space));

/// The library finds a port by its name under /dev, and does not follow links such as those in /dev/serial/by-id.
PortHandle find_port(const std::string& path) {
    std::error_code error;
    const fs::path real = fs::canonical(path, error);
    sp_port* port = nullptr;
    return {sp_get_port_by_name(error ? path.c_str() : real.c_str(), &port) == SP_OK ? port : nullptr,
            sp_free_port};
}

std::string or_empty(const char* text) {
    return text != nullptr ? text : "";
}

PortInfo describe_port(const fs::path& path) {
    PortInfo info{path, ""};
    const PortHandle port = find_port(path);
    if (!port)
        return info;
    info.description = or_empty(sp_get_port_description(port.get()));
    int vendor = 0;
    int product = 0;
    if (sp_get_port_usb_vid_pid(port.get(), &vendor, &product) == SP_OK) {
        info.usb_id = fmt::format("{:04x}:{:04x}", vendor, product);
        info.serial_number = or_empty(sp_get_port_usb_serial(port.get()));
    }
    return info;
}

} // namespace

bool set_format_with_library(const std::string& path, const SerialFormat& format) {
    const PortHandle port = find_port(path);
    sp_port_config* fresh = nullptr;
    if (!port || sp_new_config(&fresh) != SP_OK)
        return false;
    const ConfigHandle config(fresh, sp_free_config);
    if (sp_open(port.get(), SP_MODE_READ_WRITE) != SP_OK)
        return false;
    // sp_new_config leaves this one field unset, and chance would then decide whether the whole is refused.
    sp_set_config_xon_xoff(config.get(), SP_XONXOFF_DISABLED);
    sp_set_config_baudrate(config.get(), format.baud);
    sp_set_config_bits(config.get(), format.data_bits);
    sp_set_config_parity(config.get(), static_cast<sp_parity>(format.parity));
    sp_set_config_stopbits(config.get(), format.stop_bits);
    // Whether that worked is for the settings to show. glibc reports a driver's refusal only if nothing else
    // changed.
    sp_set_config(port.get(), config.get());
    sp_close(port.get());
    return true;
}

/// sp_list_ports opens each on-board port to see whether it is real, which raises RTS on a bus that may be live.
/// So the names come from sysfs, and only the descriptions from the library.
std::vector<PortInfo> list_serial_ports(const std::string& sysfs, const std::string& dev) {
    std::vector<PortInfo> ports;
    std::error_code error;
    for (const fs::path& entry : fs::directory_iterator(sysfs, error)) {
        int uart_type = -1; // 0 is a slot with no chip in it
        std::ifstream(entry / "type") >> uart_type;
        if (fs::exists(entry / "device", error) && uart_type != 0)
            ports.push_back(describe_port(dev / entry.filename()));
    }
    for (const fs::path& link : fs::directory_iterator(fs::path(dev) / "serial/by-id", error)) {
        const auto port = std::ranges::find(ports, fs::canonical(link, error).string(), &PortInfo::path);
        if (port != ports.end())
            port->stable_path = link;
    }
    std::ranges::sort(ports, {}, &PortInfo::path);
    return ports;
}

} // namespace mcm
