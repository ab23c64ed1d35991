#include "base/text.hpp"
#include "engine/survey/sunspec_model.hpp"

#include <algorithm>

namespace mcm::sunspec {

namespace {

/// The points after a model's id and length, as runs that each end in a semicolon. A run is a type and the names of
/// points that have it. Then may follow ^ and their scale factor, their units in brackets, ! if they can be
/// written, and symbols as NUMBER=NAME, or as =NAME for the next number. A ~ is a blank. What follows "each"
/// repeats.
struct Entry {
    std::string_view ids;
    std::string_view name;
    std::string_view runs;
};

constexpr auto entries = std::to_array<Entry>({
    {"1", "common", R"(
    string:16 Mn Md; string:8 Opt Vr; string:16 SN; uint16 DA !; pad Pad;)"},
    {"101 102 103", "inverter", R"(
    uint16 A AphA AphB AphC ^A_SF [A]; sunssf A_SF; uint16 PPVphAB PPVphBC PPVphCA PhVphA PhVphB PhVphC ^V_SF
    [V]; sunssf V_SF; int16 W ^W_SF [W]; sunssf W_SF; uint16 Hz ^Hz_SF [Hz]; sunssf Hz_SF; int16 VA ^VA_SF [VA];
    sunssf VA_SF; int16 VAr ^VAr_SF [var]; sunssf VAr_SF; int16 PF ^PF_SF [Pct]; sunssf PF_SF; acc32 WH ^WH_SF
    [Wh]; sunssf WH_SF; uint16 DCA ^DCA_SF [A]; sunssf DCA_SF; uint16 DCV ^DCV_SF [V]; sunssf DCV_SF; int16 DCW
    ^DCW_SF [W]; sunssf DCW_SF; int16 TmpCab TmpSnk TmpTrns TmpOt ^Tmp_SF [C]; sunssf Tmp_SF; enum16 St 1=OFF
    =SLEEPING =STARTING =MPPT =THROTTLED =SHUTTING_DOWN =FAULT =STANDBY; enum16 StVnd; bitfield32 Evt1
    =GROUND_FAULT =DC_OVER_VOLT =AC_DISCONNECT =DC_DISCONNECT =GRID_DISCONNECT =CABINET_OPEN =MANUAL_SHUTDOWN
    =OVER_TEMP =OVER_FREQUENCY =UNDER_FREQUENCY =AC_OVER_VOLT =AC_UNDER_VOLT =BLOWN_STRING_FUSE =UNDER_TEMP
    =MEMORY_LOSS =HW_TEST_FAILURE; bitfield32 Evt2 EvtVnd1 EvtVnd2 EvtVnd3 EvtVnd4;)"},
    {"111", "inverter", R"(
    float32 A AphA AphB AphC [A]; float32 PPVphAB PPVphBC PPVphCA PhVphA PhVphB PhVphC [V]; float32 W [W];
    float32 Hz [Hz]; float32 VA [VA]; float32 VAr [var]; float32 PF [Pct]; float32 WH [Wh]; float32 DCA [A];
    float32 DCV [V]; float32 DCW [W]; float32 TmpCab TmpSnk TmpTrns TmpOt [C]; enum16 St 1=ggOFF =ggSLEEPING
    =ggSTARTING =ggMPPT =ggTHROTTLED =ggSHUTTING_DOWN =ggFAULT =ggSTANDBY; enum16 StVnd; bitfield32 Evt1
    =GROUND_FAULT =DC_OVER_VOLT =AC_DISCONNECT =DC_DISCONNECT =GRID_DISCONNECT =CABINET_OPEN =MANUAL_SHUTDOWN
    =OVER_TEMP =OVER_FREQUENCY =UNDER_FREQUENCY =AC_OVER_VOLT =AC_UNDER_VOLT =BLOWN_STRING_FUSE =UNDER_TEMP
    =MEMORY_LOSS =HW_TEST_FAILURE; bitfield32 Evt2 EvtVnd1 EvtVnd2 EvtVnd3 EvtVnd4;)"},
    {"112 113", "inverter", R"(
    float32 A AphA AphB AphC [A]; float32 PPVphAB PPVphBC PPVphCA PhVphA PhVphB PhVphC [V]; float32 W [W];
    float32 Hz [Hz]; float32 VA [VA]; float32 VAr [var]; float32 PF [Pct]; float32 WH [Wh]; float32 DCA [A];
    float32 DCV [V]; float32 DCW [W]; float32 TmpCab TmpSnk TmpTrns TmpOt [C]; enum16 St 1=OFF =SLEEPING
    =STARTING =MPPT =THROTTLED =SHUTTING_DOWN =FAULT =STANDBY; enum16 StVnd; bitfield32 Evt1 =GROUND_FAULT
    =DC_OVER_VOLT =AC_DISCONNECT =DC_DISCONNECT =GRID_DISCONNECT =CABINET_OPEN =MANUAL_SHUTDOWN =OVER_TEMP
    =OVER_FREQUENCY =UNDER_FREQUENCY =AC_OVER_VOLT =AC_UNDER_VOLT =BLOWN_STRING_FUSE =UNDER_TEMP =MEMORY_LOSS
    =HW_TEST_FAILURE; bitfield32 Evt2 EvtVnd1 EvtVnd2 EvtVnd3 EvtVnd4;)"},
    {"120", "nameplate", R"(
    enum16 DERTyp 4=PV 82=PV_STOR; uint16 WRtg ^WRtg_SF [W]; sunssf WRtg_SF; uint16 VARtg ^VARtg_SF [VA]; sunssf
    VARtg_SF; int16 VArRtgQ1 VArRtgQ2 VArRtgQ3 VArRtgQ4 ^VArRtg_SF [var]; sunssf VArRtg_SF; uint16 ARtg ^ARtg_SF
    [A]; sunssf ARtg_SF; int16 PFRtgQ1 PFRtgQ2 PFRtgQ3 PFRtgQ4 ^PFRtg_SF [cos()]; sunssf PFRtg_SF; uint16 WHRtg
    ^WHRtg_SF [Wh]; sunssf WHRtg_SF; uint16 AhrRtg ^AhrRtg_SF [AH]; sunssf AhrRtg_SF; uint16 MaxChaRte
    ^MaxChaRte_SF [W]; sunssf MaxChaRte_SF; uint16 MaxDisChaRte ^MaxDisChaRte_SF [W]; sunssf MaxDisChaRte_SF;
    pad Pad;)"},
    {"121", "settings", R"(
    uint16 WMax ^WMax_SF [W] !; uint16 VRef ^VRef_SF [V] !; int16 VRefOfs ^VRefOfs_SF [V] !; uint16 VMax VMin
    ^VMinMax_SF [V] !; uint16 VAMax ^VAMax_SF [VA] !; int16 VArMaxQ1 VArMaxQ2 VArMaxQ3 VArMaxQ4 ^VArMax_SF [var]
    !; uint16 WGra ^WGra_SF [%~WMax/sec] !; int16 PFMinQ1 PFMinQ2 PFMinQ3 PFMinQ4 ^PFMin_SF [cos()] !; enum16
    VArAct ! 1=SWITCH =MAINTAIN; enum16 ClcTotVA ! 1=VECTOR =ARITHMETIC; uint16 MaxRmpRte ^MaxRmpRte_SF [%~WGra]
    !; uint16 ECPNomHz ^ECPNomHz_SF [Hz] !; enum16 ConnPh ! 1=A =B =C; sunssf WMax_SF VRef_SF VRefOfs_SF
    VMinMax_SF VAMax_SF VArMax_SF WGra_SF PFMin_SF MaxRmpRte_SF ECPNomHz_SF;)"},
    {"122", "status", R"(
    bitfield16 PVConn =CONNECTED =AVAILABLE =OPERATING =TEST; bitfield16 StorConn =CONNECTED =AVAILABLE
    =OPERATING =TEST; bitfield16 ECPConn =DISCONNECTED =CONNECTED; acc64 ActWh [Wh]; acc64 ActVAh [VAh]; acc64
    ActVArhQ1 ActVArhQ2 ActVArhQ3 ActVArhQ4 [varh]; int16 VArAval ^VArAval_SF [var]; sunssf VArAval_SF; uint16
    WAval ^WAval_SF [var]; sunssf WAval_SF; bitfield32 StSetLimMsk =WMax =VAMax =VArAval =VArMaxQ1 =VArMaxQ2
    =VArMaxQ3 =VArMaxQ4 =PFMinQ1 =PFMinQ2 =PFMinQ3 =PFMinQ4; bitfield32 StActCtl =FixedW =FixedVAR =FixedPF
    =Volt-VAr =Freq-Watt-Param =Freq-Watt-Curve =Dyn-Reactive-Current =LVRT =HVRT =Watt-PF =Volt-Watt
    12=Scheduled =LFRT =HFRT; string:4 TmSrc; uint32 Tms [Secs]; bitfield16 RtSt =LVRT_ACTIVE =HVRT_ACTIVE
    =LFRT_ACTIVE =HFRT_ACTIVE; uint16 Ris ^Ris_SF [ohms]; sunssf Ris_SF;)"},
    {"123", "controls", R"(
    uint16 Conn_WinTms Conn_RvrtTms [Secs] !; enum16 Conn ! =DISCONNECT =CONNECT; uint16 WMaxLimPct
    ^WMaxLimPct_SF [%~WMax] !; uint16 WMaxLimPct_WinTms WMaxLimPct_RvrtTms WMaxLimPct_RmpTms [Secs] !; enum16
    WMaxLim_Ena ! =DISABLED =ENABLED; int16 OutPFSet ^OutPFSet_SF [cos()] !; uint16 OutPFSet_WinTms
    OutPFSet_RvrtTms OutPFSet_RmpTms [Secs] !; enum16 OutPFSet_Ena ! =DISABLED =ENABLED; int16 VArWMaxPct
    ^VArPct_SF [%~WMax] !; int16 VArMaxPct ^VArPct_SF [%~VArMax] !; int16 VArAvalPct ^VArPct_SF [%~VArAval] !;
    uint16 VArPct_WinTms VArPct_RvrtTms VArPct_RmpTms [Secs] !; enum16 VArPct_Mod ! =NONE =WMax =VArMax
    =VArAval; enum16 VArPct_Ena ! =DISABLED =ENABLED; sunssf WMaxLimPct_SF OutPFSet_SF VArPct_SF;)"},
    {"124", "storage", R"(
    uint16 WChaMax ^WChaMax_SF [W] !; uint16 WChaGra WDisChaGra ^WChaDisChaGra_SF [%~WChaMax/sec] !; bitfield16
    StorCtl_Mod ! =CHARGE =DiSCHARGE; uint16 VAChaMax ^VAChaMax_SF [VA] !; uint16 MinRsvPct ^MinRsvPct_SF
    [%~WChaMax] !; uint16 ChaState ^ChaState_SF [%~AhrRtg]; uint16 StorAval ^StorAval_SF [AH]; uint16 InBatV
    ^InBatV_SF [V]; enum16 ChaSt 1=OFF =EMPTY =DISCHARGING =CHARGING =FULL =HOLDING =TESTING; int16 OutWRte
    ^InOutWRte_SF [%~WDisChaMax] !; int16 InWRte ^InOutWRte_SF [%~WChaMax] !; uint16 InOutWRte_WinTms
    InOutWRte_RvrtTms InOutWRte_RmpTms [Secs] !; enum16 ChaGriSet ! =PV =GRID; sunssf WChaMax_SF
    WChaDisChaGra_SF VAChaMax_SF MinRsvPct_SF ChaState_SF StorAval_SF InBatV_SF InOutWRte_SF;)"},
    {"160", "mppt", R"(
    sunssf DCA_SF DCV_SF DCW_SF DCWH_SF; bitfield32 Evt =GROUND_FAULT =INPUT_OVER_VOLTAGE =RESERVED_2
    =DC_DISCONNECT =RESERVED_4 =CABINET_OPEN =MANUAL_SHUTDOWN =OVER_TEMP =RESERVED_8 =RESERVED_9 =RESERVED_10
    =RESERVED_11 =BLOWN_FUSE =UNDER_TEMP =MEMORY_LOSS =ARC_DETECTION =RESERVED_16 =RESERVED_17 =RESERVED_18
    =RESERVED_19 =TEST_FAILED =INPUT_UNDER_VOLTAGE =INPUT_OVER_CURRENT; count N; uint16 TmsPer; each module;
    uint16 ID; string:8 IDStr; uint16 DCA ^DCA_SF [A]; uint16 DCV ^DCV_SF [V]; uint16 DCW ^DCW_SF [W]; acc32
    DCWH ^DCWH_SF [Wh]; uint32 Tms [Secs]; int16 Tmp [C]; enum16 DCSt 1=OFF =SLEEPING =STARTING =MPPT =THROTTLED
    =SHUTTING_DOWN =FAULT =STANDBY =TEST =RESERVED_10; bitfield32 DCEvt =GROUND_FAULT =INPUT_OVER_VOLTAGE
    =RESERVED_2 =DC_DISCONNECT =RESERVED_4 =CABINET_OPEN =MANUAL_SHUTDOWN =OVER_TEMP =RESERVED_8 =RESERVED_9
    =RESERVED_10 =RESERVED_11 =BLOWN_FUSE =UNDER_TEMP =MEMORY_LOSS =ARC_DETECTION =RESERVED_16 =RESERVED_17
    =RESERVED_18 =RESERVED_19 =TEST_FAILED =INPUT_UNDER_VOLTAGE =INPUT_OVER_CURRENT;)"},
    {"201", "meter", R"(
    int16 A AphA AphB AphC ^A_SF [A]; sunssf A_SF; int16 PhV PhVphA PhVphB PhVphC PPV PPVphAB PPVphBC PPVphCA
    ^V_SF [V]; sunssf V_SF; int16 Hz ^Hz_SF [Hz]; sunssf Hz_SF; int16 W WphA WphB WphC ^W_SF [W]; sunssf W_SF;
    int16 VA VAphA VAphB VAphC ^VA_SF [VA]; sunssf VA_SF; int16 VAR VARphA VARphB VARphC ^VAR_SF [var]; sunssf
    VAR_SF; int16 PF PFphA PFphB PFphC ^PF_SF [Pct]; sunssf PF_SF; acc32 TotWhExp TotWhExpPhA TotWhExpPhB
    TotWhExpPhC TotWhImp TotWhImpPhA TotWhImpPhB TotWhImpPhC ^TotWh_SF [Wh]; sunssf TotWh_SF; acc32 TotVAhExp
    TotVAhExpPhA TotVAhExpPhB TotVAhExpPhC TotVAhImp TotVAhImpPhA TotVAhImpPhB TotVAhImpPhC ^TotVAh_SF [VAh];
    sunssf TotVAh_SF; acc32 TotVArhImpQ1 TotVArhImpQ1PhA TotVArhImpQ1PhB TotVArhImpQ1PhC TotVArhImpQ2
    TotVArhImpQ2PhA TotVArhImpQ2PhB TotVArhImpQ2PhC TotVArhExpQ3 TotVArhExpQ3PhA TotVArhExpQ3PhB TotVArhExpQ3PhC
    TotVArhExpQ4 TotVArhExpQ4PhA TotVArhExpQ4PhB TotVArhExpQ4PhC ^TotVArh_SF [varh]; sunssf TotVArh_SF;
    bitfield32 Evt 2=Power_Failure =Under_Voltage =Low_PF =Over_Current =Over_Voltage =Missing_Sensor 16=OEM01
    =OEM02 =OEM03 =OEM04 =OEM05 =OEM06 =OEM07 =OEM08 =OEM09 =OEM10 =OEM11 =OEM12 =OEM13 =OEM14 =OEM15;)"},
    {"202 203 204", "meter", R"(
    int16 A AphA AphB AphC ^A_SF [A]; sunssf A_SF; int16 PhV PhVphA PhVphB PhVphC PPV PhVphAB PhVphBC PhVphCA
    ^V_SF [V]; sunssf V_SF; int16 Hz ^Hz_SF [Hz]; sunssf Hz_SF; int16 W WphA WphB WphC ^W_SF [W]; sunssf W_SF;
    int16 VA VAphA VAphB VAphC ^VA_SF [VA]; sunssf VA_SF; int16 VAR VARphA VARphB VARphC ^VAR_SF [var]; sunssf
    VAR_SF; int16 PF PFphA PFphB PFphC ^PF_SF [Pct]; sunssf PF_SF; acc32 TotWhExp TotWhExpPhA TotWhExpPhB
    TotWhExpPhC TotWhImp TotWhImpPhA TotWhImpPhB TotWhImpPhC ^TotWh_SF [Wh]; sunssf TotWh_SF; acc32 TotVAhExp
    TotVAhExpPhA TotVAhExpPhB TotVAhExpPhC TotVAhImp TotVAhImpPhA TotVAhImpPhB TotVAhImpPhC ^TotVAh_SF [VAh];
    sunssf TotVAh_SF; acc32 TotVArhImpQ1 TotVArhImpQ1PhA TotVArhImpQ1PhB TotVArhImpQ1PhC TotVArhImpQ2
    TotVArhImpQ2PhA TotVArhImpQ2PhB TotVArhImpQ2PhC TotVArhExpQ3 TotVArhExpQ3PhA TotVArhExpQ3PhB TotVArhExpQ3PhC
    TotVArhExpQ4 TotVArhExpQ4PhA TotVArhExpQ4PhB TotVArhExpQ4PhC ^TotVArh_SF [varh]; sunssf TotVArh_SF;
    bitfield32 Evt 2=M_EVENT_Power_Failure =M_EVENT_Under_Voltage =M_EVENT_Low_PF =M_EVENT_Over_Current
    =M_EVENT_Over_Voltage =M_EVENT_Missing_Sensor =M_EVENT_Reserved1 =M_EVENT_Reserved2 =M_EVENT_Reserved3
    =M_EVENT_Reserved4 =M_EVENT_Reserved5 =M_EVENT_Reserved6 =M_EVENT_Reserved7 =M_EVENT_Reserved8
    =M_EVENT_OEM01 =M_EVENT_OEM02 =M_EVENT_OEM03 =M_EVENT_OEM04 =M_EVENT_OEM05 =M_EVENT_OEM06 =M_EVENT_OEM07
    =M_EVENT_OEM08 =M_EVENT_OEM09 =M_EVENT_OEM10 =M_EVENT_OEM11 =M_EVENT_OEM12 =M_EVENT_OEM13 =M_EVENT_OEM14
    =M_EVENT_OEM15;)"},
    {"211 212 213 214", "meter", R"(
    float32 A AphA AphB AphC [A]; float32 PhV PhVphA PhVphB PhVphC PPV PPVphAB PPVphBC PPVphCA [V]; float32 Hz
    [Hz]; float32 W WphA WphB WphC [W]; float32 VA VAphA VAphB VAphC [VA]; float32 VAR VARphA VARphB VARphC
    [var]; float32 PF PFphA PFphB PFphC [PF]; float32 TotWhExp TotWhExpPhA TotWhExpPhB TotWhExpPhC TotWhImp
    TotWhImpPhA TotWhImpPhB TotWhImpPhC [Wh]; float32 TotVAhExp TotVAhExpPhA TotVAhExpPhB TotVAhExpPhC TotVAhImp
    TotVAhImpPhA TotVAhImpPhB TotVAhImpPhC [VAh]; float32 TotVArhImpQ1 TotVArhImpQ1phA TotVArhImpQ1phB
    TotVArhImpQ1phC TotVArhImpQ2 TotVArhImpQ2phA TotVArhImpQ2phB TotVArhImpQ2phC TotVArhExpQ3 TotVArhExpQ3phA
    TotVArhExpQ3phB TotVArhExpQ3phC TotVArhExpQ4 TotVArhExpQ4phA TotVArhExpQ4phB TotVArhExpQ4phC [varh];
    bitfield32 Evt 2=M_EVENT_Power_Failure =M_EVENT_Under_Voltage =M_EVENT_Low_PF =M_EVENT_Over_Current
    =M_EVENT_Over_Voltage =M_EVENT_Missing_Sensor =M_EVENT_Reserved1 =M_EVENT_Reserved2 =M_EVENT_Reserved3
    =M_EVENT_Reserved4 =M_EVENT_Reserved5 =M_EVENT_Reserved6 =M_EVENT_Reserved7 =M_EVENT_Reserved8
    =M_EVENT_OEM01 =M_EVENT_OEM02 =M_EVENT_OEM03 =M_EVENT_OEM04 =M_EVENT_OEM05 =M_EVENT_OEM06 =M_EVENT_OEM07
    =M_EVENT_OEM08 =M_EVENT_OEM09 =M_EVENT_OEM10 =M_EVENT_OEM11 =M_EVENT_OEM12 =M_EVENT_OEM13 =M_EVENT_OEM14
    =M_EVENT_OEM15;)"},
    {"713", "capacity", R"(
    uint16 WHRtg WHAvail ^WH_SF [WH]; uint16 SoC SoH ^Pct_SF [Pct]; enum16 Sta =OK =WARNING =ERROR; sunssf WH_SF
    Pct_SF;)"},
    {"802", "battery", R"(
    uint16 AHRtg ^AHRtg_SF [Ah]; uint16 WHRtg ^WHRtg_SF [Wh]; uint16 WChaRteMax WDisChaRteMax ^WChaDisChaMax_SF
    [W]; uint16 DisChaRte ^DisChaRte_SF [%WHRtg]; uint16 SoCMax SoCMin ^SoC_SF [%WHRtg]; uint16 SocRsvMax
    SoCRsvMin ^SoC_SF [%WHRtg] !; uint16 SoC ^SoC_SF [%WHRtg]; uint16 DoD ^DoD_SF [%]; uint16 SoH ^SoH_SF [%];
    uint32 NCyc; enum16 ChaSt 1=OFF =EMPTY =DISCHARGING =CHARGING =FULL =HOLDING =TESTING; enum16 LocRemCtl
    =REMOTE =LOCAL; uint16 Hb; uint16 CtrlHb AlmRst !; enum16 Typ =NOT~APPLICABLE_UNKNOWN =LEAD_ACID
    =NICKEL_METAL_HYDRATE =NICKEL_CADMIUM =LITHIUM_ION =CARBON_ZINC =ZINC_CHLORIDE =ALKALINE
    =RECHARGEABLE_ALKALINE =SODIUM_SULFUR =FLOW 99=OTHER; enum16 State 1=DISCONNECTED =INITIALIZING =CONNECTED
    =STANDBY =SOC~PROTECTION =SUSPENDING 99=FAULT; enum16 StateVnd; uint32 WarrDt; bitfield32 Evt1
    =COMMUNICATION_ERROR =OVER_TEMP_ALARM =OVER_TEMP_WARNING =UNDER_TEMP_ALARM =UNDER_TEMP_WARNING
    =OVER_CHARGE_CURRENT_ALARM =OVER_CHARGE_CURRENT_WARNING =OVER_DISCHARGE_CURRENT_ALARM
    =OVER_DISCHARGE_CURRENT_WARNING =OVER_VOLT_ALARM =OVER_VOLT_WARNING =UNDER_VOLT_ALARM =UNDER_VOLT_WARNING
    =UNDER_SOC_MIN_ALARM =UNDER_SOC_MIN_WARNING =OVER_SOC_MAX_ALARM =OVER_SOC_MAX_WARNING
    =VOLTAGE_IMBALANCE_WARNING =TEMPERATURE_IMBALANCE_ALARM =TEMPERATURE_IMBALANCE_WARNING =CONTACTOR_ERROR
    =FAN_ERROR =GROUND_FAULT =OPEN_DOOR_ERROR =CURRENT_IMBALANCE_WARNING =OTHER_ALARM =OTHER_WARNING =RESERVED_1
    =CONFIGURATION_ALARM =CONFIGURATION_WARNING; bitfield32 Evt2 EvtVnd1 EvtVnd2; uint16 V VMax VMin ^V_SF [V];
    uint16 CellVMax ^CellV_SF [V]; uint16 CellVMaxStr CellVMaxMod; uint16 CellVMin ^CellV_SF [V]; uint16
    CellVMinStr CellVMinMod; uint16 CellVAvg ^CellV_SF [V]; int16 A ^A_SF [A]; uint16 AChaMax ADisChaMax
    ^AMax_SF [A]; int16 W ^W_SF [W]; enum16 ReqInvState =NO~REQUEST =START =STOP; int16 ReqW ^W_SF [W]; enum16
    SetOp ! 1=CONNECT =DISCONNECT; enum16 SetInvState ! 1=INVERTER_STOPPED =INVERTER_STANDBY =INVERTER_STARTED;
    sunssf AHRtg_SF WHRtg_SF WChaDisChaMax_SF DisChaRte_SF SoC_SF DoD_SF SoH_SF V_SF CellV_SF A_SF AMax_SF W_SF;)"},
});

std::string with_blanks(std::string_view word) {
    std::string text(word);
    std::ranges::replace(text, '~', ' ');
    return text;
}

std::size_t size_of(std::string_view type) {
    if (const auto parts = split(type, ':'); parts.size() == 2)
        return static_cast<std::size_t>(parse_integer(parts[1]).value());
    return type.ends_with("64") ? 4 : type.ends_with("32") ? 2 : 1;
}

void add_run(std::span<const std::string_view> words, Group& group) {
    Point point{.type = std::string(split(words.front(), ':').front()), .size = size_of(words.front())};
    std::vector<std::string_view> names;
    std::int64_t next = 0;
    for (const std::string_view word : words.subspan(1)) {
        if (const auto sides = split(word, '='); sides.size() == 2) {
            next = parse_integer(sides[0]).value_or(next);
            point.symbols.emplace(next++, with_blanks(sides[1]));
        } else if (word.starts_with('^')) {
            point.factor = word.substr(1);
        } else if (word.starts_with('[')) {
            point.units = with_blanks(word.substr(1, word.size() - 2));
        } else if (word == "!") {
            point.writable = true;
        } else {
            names.push_back(word);
        }
    }
    for (const std::string_view name : names)
        group.points.emplace_back(point).name = name;
}

} // namespace

Models built_in_models() {
    Models models;
    for (const Entry& entry : entries) {
        Group model{std::string(entry.name)};
        for (const std::string_view run : words_of(entry.runs, ";")) {
            const auto words = words_of(run, " \n");
            if (words.front() == "each")
                model.groups.push_back({.name = std::string(words.back()), .count = "0"});
            else
                add_run(words, model.groups.empty() ? model : model.groups.back());
        }
        for (const std::string_view id : words_of(entry.ids))
            models.emplace(parse_integer(id).value(), model);
    }
    return models;
}

} // namespace mcm::sunspec
