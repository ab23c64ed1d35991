#include "config/module_formats/dialect.hpp"

#include "base/text.hpp"

#include <map>

namespace mcm {
namespace {

using FieldKind = CfgField::Kind;

constexpr auto cfg_fields = std::to_array<CfgField>({
    {"Module Type", FieldKind::module_type, "module"},
    {"Module Name", FieldKind::text, "module", "name"},
    {"Maximum Register|Max Register", FieldKind::number, "module", "database_size"},
    {"Error/Status Block Pointer|Error/Status Pointer|Backplane Error/Status Pointer|Error Status Offset",
     FieldKind::number, "module", "status_pointer"},
    {"Read Register Start|BT Read Start Register|Read Start Register|Read Start Reg", FieldKind::number,
     "backplane", "read_start"},
    {"Read Register Count|BT Read Register Count|Read Reg Count", FieldKind::number, "backplane", "read_count"},
    {"Write Register Start|BT Write Start Register|Write Start Register|Write Start Reg", FieldKind::number,
     "backplane", "write_start"},
    {"Write Register Count|BT Write Register Count|Write Reg Count", FieldKind::number, "backplane", "write_count"},
    {"Backplane Fail Count|Failure Flag Count|Backplane Fail", FieldKind::number, "backplane", "fail_count"},
    {"Initialize Input Image|Initialize Output Data|Initialize Input Data", FieldKind::yes_no, "backplane",
     "initialize"},
    {"Block Transfer Size", FieldKind::number, "backplane", "block_size"},
    {"Pass-Through Mode|Pass-Thru Mode", FieldKind::pass_through_mode, "module"},
    {"Slot Number|Slot", FieldKind::kept, "module"},
    {"Error/Status Frequency", FieldKind::kept, "module"},
    {"Duplex/Speed Code", FieldKind::kept, "module"},

    {"Enable|Enabled|Start Active|Port Enabled", FieldKind::yes_no, "port", "enabled"},
    {"Type|Port Type", FieldKind::port_type},
    {"Protocol", FieldKind::protocol},
    {"Baud Rate|Baud", FieldKind::baud},
    {"Parity", FieldKind::parity},
    {"Data Bits", FieldKind::data_bits},
    {"Stop Bits", FieldKind::stop_bits},
    {"RTS On|RTS On Delay", FieldKind::milliseconds, "port", "rts_on"},
    {"RTS Off|RTS Off Delay", FieldKind::milliseconds, "port", "rts_off"},
    {"Use CTS Line|Use CTS", FieldKind::yes_no, "port", "cts"},
    {"Float Flag|Enron-Daniels|Enron-Daniel", FieldKind::yes_no, "port", "enron.enabled"},
    {"Float Start|Enron-Daniels Float Start", FieldKind::number, "port", "enron.start"},
    {"Float Offset|Enron-Daniels Float Offset", FieldKind::number, "port", "enron.offset"},
    {"Minimum Response Delay|Min Response Delay|Min Resp Delay|Response Delay", FieldKind::milliseconds, "port",
     "response_delay"},
    {"Inter-character Timeout|Inter-character Delay", FieldKind::milliseconds, "port", "inter_character"},
    {"Use Guard Band Timer|Guard Band Timer", FieldKind::guard_flag},
    {"Guard Band Timeout", FieldKind::milliseconds, "port", "guard_band"},
    {"Command Count|Cmd Count", FieldKind::command_count},
    {"Minimum Command Delay|Min Cmd Delay|Min Command Delay", FieldKind::milliseconds, "port", "command_delay"},
    {"Command Error Pointer|Cmd Err Pointer|Command Error Offset|Cmd Error Pointer", FieldKind::number, "port",
     "error_pointer"},
    {"Response Timeout|Resp Timeout", FieldKind::milliseconds, "port", "timeout"},
    {"Retry Count|Retries", FieldKind::number, "port", "retries"},
    {"Error Delay Count|Error Delay Counter", FieldKind::number, "port", "error_delay"},
    {"Slave Status Pointer", FieldKind::number, "port", "slave_status_pointer"},
    {"Client Error/Status Pointer|Error/Status Pointer", FieldKind::number, "port", "status_pointer"},
    {"Command Error Delay", FieldKind::tenths, "port", "command_error_delay"},
    {"MBAP Port Override", FieldKind::mbap_override},
    {"ARP Timeout", FieldKind::kept},
    {"Internal Slave ID|Slave Address|Slave ID", FieldKind::number, "port", "unit"},
    {"Bit Input Offset|Bit In Offset", FieldKind::number, "port", "offsets.discrete"},
    {"Word Input Offset|Word In Offset", FieldKind::number, "port", "offsets.input"},
    {"Output Offset|Out Offset", FieldKind::number, "port", "offsets.coil"},
    {"Holding Register Offset|Hold Offset|Holding Offset", FieldKind::number, "port", "offsets.holding"},
    {"Connection Timeout", FieldKind::seconds, "port", "idle_timeout"},
});

const std::vector<Dialect>& dialects() {
    static const std::vector<Dialect> all{
        // The MVI46-MCM has no file. These are the words of its configuration image, in their order.
        {.profile = "mvi46-mcm",
         .module = {{"Module", "Module Type|Module Name|Write Register Start|Write Register Count|Read Register "
                               "Start|Read Register Count|"
                               "Backplane Fail Count|Error/Status Pointer"}},
         .port = {{"Modbus Port {}",
                   "Enable|Type|Float Flag|Float Start|Float Offset|Protocol|Baud Rate|Parity|Data Bits|Stop "
                   "Bits|RTS On|"
                   "RTS Off|Minimum Response Delay|Use CTS Line|Internal Slave ID|Bit Input Offset|Word Input "
                   "Offset|Output Offset|"
                   "Holding Register Offset|Command Count|Minimum Command Delay|Command Error Pointer|Response "
                   "Timeout|Retry Count|"
                   "Error Delay Count|Slave Status Pointer|Use Guard Band Timer|Guard Band Timeout"}},
         .commands = "Modbus Port {} Commands"},
        {.profile = "mvi94-mcm",
         .module =
             {{"Module",
               "Module Type|Module Name|Maximum Register|Error/Status Block Pointer|Error/Status Frequency|BT Read "
               "Start Register|"
               "BT Read Register Count|BT Write Start Register|BT Write Register Count|Backplane Fail Count"}},
         .port = {{"Port", "Type|Float Flag|Float Start|Float Offset|Protocol|Baud Rate|Parity|Data Bits|Stop "
                           "Bits|RTS On|RTS Off|"
                           "Minimum Response Delay|Use CTS Line"},
                  {"Modbus Master", "Command Count|Minimum Command Delay|Command Error Pointer|Response "
                                    "Timeout|Retry Count|Error Delay Count"},
                  {"Modbus Slave", "Internal Slave ID|Bit Input Offset|Word Input Offset|Output Offset|Holding "
                                   "Register Offset|Use Guard Band Timer|"
                                   "Guard Band Timeout"}},
         .commands = "Commands",
         .slave_types = {1, 0, 4, 3}},
        {.profile = "mvi69e-mbs",
         .module = {{"Module", "Module Type|Module Name|Read Register Start|Read Register Count|Write Register "
                               "Start|Write Register Count|"
                               "Backplane Fail Count|Error/Status Block Pointer|Initialize Input Image|Block "
                               "Transfer Size|Slot Number"}},
         .port =
             {{"Modbus Port {}",
               "Start Active|Type|Protocol|Baud Rate|Parity|Data Bits|Stop Bits|RTS On|RTS Off|Use CTS Line|Float "
               "Flag|"
               "Float Start|Float Offset|Response Timeout|Retry Count|Minimum Command Delay|Error Delay Counter|"
               "Inter-character Timeout|Command Error Offset|Minimum Response Delay|Internal Slave ID|Bit Input "
               "Offset|"
               "Word Input Offset|Output Offset|Holding Register Offset"}},
         .commands = "Modbus Port {} Commands",
         .slave_types = {1, 0, 2}},
        {.profile = "mvi69-mcm",
         .module = {{"Module", "Module Type|Module Name"},
                    {"Backplane 69", "Read Register Start|Read Register Count|Write Register Start|Write Register "
                                     "Count|Backplane Fail Count|"
                                     "Error/Status Block Pointer|Initialize Output Data|Block Transfer Size"}},
         .port = {{"MCM Port {}", "Enable|Type|Float Flag|Float Start|Float Offset|Protocol|Baud Rate|Parity|Data "
                                  "Bits|Stop Bits|RTS On|RTS Off|"
                                  "Minimum Response Delay|Use CTS Line|Command Count|Minimum Command Delay|Cmd Err "
                                  "Pointer|Response Timeout|Retry Count|"
                                  "Error Delay Count|Slave Address|Bit Input Offset|Word Input Offset|Output "
                                  "Offset|Holding Register Offset|"
                                  "Inter-character Timeout"}},
         .commands = "Modbus Port {} Commands",
         .slave_types = {1, 0, 2}},
        {.profile = "mvi56e-mnetc",
         .module = {{"Module", "Module Type|Module Name|Error/Status Pointer|Read Register Start|Read Register "
                               "Count|Write Register Start|"
                               "Write Register Count|Failure Flag Count|Initialize Output Data|Pass-Through "
                               "Mode|Duplex/Speed Code"}},
         .port = {{"MNET Client {}",
                   "Client Error/Status Pointer|Command Error Pointer|Minimum Command Delay|Response Timeout|Retry "
                   "Count|Float Flag|"
                   "Float Start|Float Offset|ARP Timeout|Command Error Delay|MBAP Port Override"}},
         .commands = "MNET Client {} Commands",
         .servers = {"MNET Servers",
                     "Float Flag|Float Start|Float Offset|Output Offset|Bit Input Offset|Holding Register Offset|"
                     "Word Input Offset|Connection Timeout"}},
    };
    return all;
}

/// The profile whose product is named in the text, if only one is.
const Profile* named_profile(std::string_view text) {
    const std::string letters = squash(text);
    const Profile* named = nullptr;
    for (const Dialect& dialect : dialects()) {
        if (letters.find(squash(dialect.profile)) == std::string::npos)
            continue;
        if (named != nullptr)
            return nullptr;
        named = *find_profile(dialect.profile);
    }
    return named;
}

} // namespace

const CfgField* find_field(std::string_view label, bool in_port) {
    static const auto by_label = [] {
        std::multimap<std::string, const CfgField*> index;
        for (const CfgField& field : cfg_fields)
            for (const std::string_view spelling : split(field.labels, '|'))
                index.emplace(squash(spelling), &field);
        return index;
    }();
    const auto [first, end] = by_label.equal_range(squash(label));
    const auto found = std::find_if(
        first, end, [in_port](const auto& entry) { return (entry.second->section == "port") == in_port; });
    return found == end ? nullptr : found->second;
}

std::optional<std::string_view> nearest_label(std::string_view label) {
    std::vector<std::string_view> labels;
    for (const CfgField& field : cfg_fields)
        labels.push_back(split(field.labels, '|').front());
    return nearest(label, labels);
}

CfgPlace place_of(std::string_view section_name) {
    using enum CfgPlace::Kind;
    std::string name = squash(section_name);
    if (name == "module" || name.starts_with("backplane"))
        return {module};
    if (name == "mnetservers" || name == "mnetserver")
        return {servers};
    if (name.starts_with("ethernet") || name.starts_with("staticarp") || name == "comment")
        return {kept};
    if (name == "modbusmaster" || name == "modbusslave")
        return {port};
    if (name == "commands")
        return {commands};

    const bool list = name.ends_with("commands");
    if (list)
        name.resize(name.size() - std::string_view("commands").size());
    const std::size_t digits = std::min(name.find_first_of("0123456789"), name.size());
    const std::string stem = name.substr(0, digits);
    const bool client = stem == "mnetclient" || stem == "client";
    const std::int64_t first = client ? 0 : 1;
    const std::int64_t slot =
        (digits == name.size() ? first : parse_integer(name.substr(digits)).value_or(-1)) - first;
    if ((!client && stem != "port" && stem != "modbusport" && stem != "mcmport" && stem != "mbsport") || slot < 0 ||
        slot > 29)
        return {unknown};
    return {list ? commands : port, static_cast<std::size_t>(slot)};
}

const Dialect* find_dialect(const Profile& profile) {
    const auto found = std::ranges::find(dialects(), profile.name, &Dialect::profile);
    return found == dialects().end() ? nullptr : &*found;
}

const Profile* detect_profile(const Sheet& sheet, std::string_view text) {
    std::string names = "|";
    for (const SheetSection& section : sheet) {
        names += '[' + squash(section.name) + '|';
        for (const SheetEntry& entry : section.entries) {
            if (const Profile* named = squash(entry.label) == "moduletype" ? named_profile(entry.value) : nullptr)
                return named;
            names += squash(entry.label) + '|';
        }
    }
    // Section names and labels that only one module has, the most reliable first.
    constexpr auto signs = std::to_array<std::pair<std::string_view, std::string_view>>({
        {"[mnet", "mvi56e-mnetc"},
        {"[modbusmaster", "mvi94-mcm"},
        {"[modbusslave", "mvi94-mcm"},
        {"|maximumregister", "mvi94-mcm"},
        {"|btread", "mvi94-mcm"},
        {"[port|", "mvi94-mcm"},
        {"[commands", "mvi94-mcm"},
        {"[mcmport", "mvi69-mcm"},
        {"[backplane69", "mvi69-mcm"},
        {"|startactive", "mvi69e-mbs"},
        {"|slotnumber", "mvi69e-mbs"},
        {"|initializeinputimage", "mvi69e-mbs"},
        {"[mbsport", "mvi69e-mbs"},
    });
    for (const auto& [sign, profile] : signs)
        if (names.find(sign) != std::string::npos)
            return *find_profile(profile);
    if (const Profile* named = named_profile(text))
        return named;
    if (names.find("guardband") != std::string::npos)
        return *find_profile("mvi46-mcm");
    return names.find("|blocktransfersize") != std::string::npos ? *find_profile("mvi69e-mbs") : nullptr;
}

} // namespace mcm
