#include "link/serial_port.hpp"

#include <libserialport.h>

#include <filesystem>
#include <fstream>
#include <sys/ioctl.h>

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

Error library_error(sp_return result) {
    if (result == SP_ERR_FAIL)
        return {error_text(sp_last_error_code())};
    return {"the driver does not have that format; use one that it has, or another adapter"};
}

class LibraryPort final : public SerialPort {
public:
    LibraryPort(PortHandle port, bool passive) : port_(std::move(port)) {
        sp_get_port_handle(port_.get(), &fd_);
        if (passive)
            sp_set_rts(port_.get(), SP_RTS_OFF); // the kernel raises it on opening
    }

    ~LibraryPort() override {
        sp_flush(port_.get(), SP_BUF_OUTPUT); // or closing would wait for bytes that cannot leave
        sp_close(port_.get());
    }

    int fd() const override { return fd_; }

    Result<> configure(const SerialFormat& format) override {
        sp_port_config* fresh = nullptr;
        if (const sp_return result = sp_new_config(&fresh); result != SP_OK)
            return library_error(result);
        const ConfigHandle config(fresh, sp_free_config);

        // RTS stays as it is, unless flow control had it.
        if (const sp_return result = sp_get_config(port_.get(), config.get()); result != SP_OK)
            return library_error(result);
        sp_rts rts = SP_RTS_INVALID;
        sp_get_config_rts(config.get(), &rts);
        sp_set_config_rts(config.get(), rts == SP_RTS_FLOW_CONTROL ? SP_RTS_ON : rts);
        sp_set_config_cts(config.get(), SP_CTS_IGNORE);
        sp_set_config_xon_xoff(config.get(), SP_XONXOFF_DISABLED);
        sp_set_config_baudrate(config.get(), format.baud);
        sp_set_config_bits(config.get(), format.data_bits);
        sp_set_config_parity(config.get(), static_cast<sp_parity>(format.parity));
        sp_set_config_stopbits(config.get(), format.stop_bits);
        if (const sp_return result = sp_set_config(port_.get(), config.get()); result != SP_OK)
            return library_error(result);
        if (const sp_return result = sp_get_config(port_.get(), config.get()); result != SP_OK)
            return library_error(result);

        SerialFormat got;
        sp_parity parity = SP_PARITY_NONE;
        sp_get_config_baudrate(config.get(), &got.baud);
        sp_get_config_bits(config.get(), &got.data_bits);
        sp_get_config_parity(config.get(), &parity);
        sp_get_config_stopbits(config.get(), &got.stop_bits);
        got.parity = parity == SP_PARITY_INVALID ? Parity::none : static_cast<Parity>(parity);
        sp_flush(port_.get(), SP_BUF_INPUT);
        complete_settings(fd_);
        return check_format(format, got);
    }

    void set_rts(bool high) override {
        // sp_set_rts also rewrites the termios settings, which makes some USB drivers reprogram their chip.
        const int line = TIOCM_RTS;
        if (::ioctl(fd_, high ? TIOCMBIS : TIOCMBIC, &line) != 0)
            sp_set_rts(port_.get(), high ? SP_RTS_ON : SP_RTS_OFF);
    }

    bool cts() override {
        sp_signal signals{};
        return sp_get_signals(port_.get(), &signals) == SP_OK && (signals & SP_SIG_CTS) != 0;
    }

    bool drained() override { return sp_output_waiting(port_.get()) <= 0 && transmitter_empty(fd_); }
    bool use_rs485(Duration before, Duration after) override { return enable_rs485(fd_, before, after); }

private:
    PortHandle port_;
    int fd_ = -1;
};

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

std::unique_ptr<SerialPort> open_with_libserialport(const std::string& path, bool passive) {
    PortHandle port = find_port(path);
    if (!port || sp_open(port.get(), passive ? SP_MODE_READ : SP_MODE_READ_WRITE) != SP_OK)
        return nullptr;
    return std::make_unique<LibraryPort>(std::move(port), passive);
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
