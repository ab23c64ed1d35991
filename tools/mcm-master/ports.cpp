#include "app/runtime/runtime.hpp"
#include "common/options.hpp"
#include "io/links/serial_port.hpp"
#include "io/process/log.hpp"
#include "mcm-master/commands.hpp"

namespace mcm {
namespace {

class PortsCommand final : public cli::Command {
public:
    PortsCommand()
        : Command("ports", "List the serial ports present, without opening any",
                  {"mcm-master ports", "mcm-master ports --format values"}) {
        cli::add_format(*this, format_);
    }

    int run() override {
        Runtime runtime({.format = format_, .rows_only = true});
        const std::vector<PortInfo> ports = list_serial_ports();
        for (const PortInfo& port : ports)
            runtime.record(Row{"port"}
                               .text("path", port.path)
                               .text("description", port.description)
                               .text("usb_id", port.usb_id)
                               .text("serial_number", port.serial_number)
                               .text("stable_path", port.stable_path));
        if (ports.empty())
            say("no serial ports found; after plugging in an adapter, dmesg shows what became of it");
        return runtime.finish(success);
    }

private:
    std::optional<Format> format_;
};

} // namespace

std::unique_ptr<cli::Command> ports_command() {
    return std::make_unique<PortsCommand>();
}

} // namespace mcm
