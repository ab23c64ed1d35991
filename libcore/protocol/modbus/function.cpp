#include "protocol/modbus/function.hpp"

#include "protocol/modbus/pdu.hpp"

namespace mcm {
namespace {

using Kind = PduLength::Kind;

constexpr PduShape byte_count{2, true};

constexpr auto functions = std::to_array<FunctionInfo>({
    {1, "read coils", {5}, byte_count, Table::coil, 2000},
    {2, "read discrete inputs", {5}, byte_count, Table::discrete, 2000},
    {3, "read holding registers", {5}, byte_count, Table::holding, 125},
    {4, "read input registers", {5}, byte_count, Table::input, 125},
    {5, "write coil", {5}, {5}, Table::coil, 0, 1},
    {6, "write register", {5}, {5}, Table::holding, 0, 1},
    {7, "read exception status", {1}, {2}},
    {8, "diagnostics", {5}, {5}},
    {11, "get event counter", {1}, {5}},
    {12, "get event log", {1}, byte_count},
    {15, "write coils", {6, true}, {5}, Table::coil, 0, 1968},
    {16, "write registers", {6, true}, {5}, Table::holding, 0, 123},
    {17, "report server id", {1}, byte_count},
    {20, "read file record", byte_count, byte_count},
    {21, "write file record", byte_count, byte_count},
    {22, "mask write register", {7}, {7}, Table::holding, 0, 1},
    {23, "read and write registers", {10, true}, byte_count, Table::holding, 125, 121},
    {24, "read FIFO queue", {3}, {3, true}},
    {43, "read device identification", {4}, {7}},
});

constexpr auto by_code = [] {
    std::array<const FunctionInfo*, 256> index{};
    for (const FunctionInfo& info : functions)
        index[info.code] = &info;
    return index;
}();

PduLength bounded(std::size_t bytes) {
    return {bytes <= Pdu::max_size ? Kind::known : Kind::impossible, bytes};
}

/// The seventh byte counts the objects; each is an id, a length and that many bytes.
PduLength identification_length(Bytes start) {
    if (start.size() < 7)
        return {Kind::need_more};
    std::size_t length = 7;
    for (unsigned object = 0; object < start[6] && length <= Pdu::max_size; ++object) {
        if (start.size() < length + 2)
            return {Kind::need_more};
        length += 2U + start[length + 1];
    }
    return bounded(length);
}

} // namespace

const FunctionInfo* find_function(Function function) {
    return by_code[number(function)];
}

std::string_view name_of(Function function) {
    const FunctionInfo* info = find_function(function);
    return info != nullptr ? info->name : "vendor function";
}

std::optional<Table> table_of(Function function) {
    const FunctionInfo* info = find_function(function);
    return info != nullptr ? info->table : std::nullopt;
}

bool is_write(Function function) {
    const FunctionInfo* info = find_function(function);
    return info != nullptr && info->max_write > 0;
}

Function read_function(Table table) {
    constexpr std::array reads{Function::read_holding_registers, Function::read_input_registers,
                               Function::read_coils, Function::read_discrete_inputs};
    return reads[static_cast<std::size_t>(table)];
}

Function write_function(Table table, bool several) {
    if (holds_bits(table))
        return several ? Function::write_coils : Function::write_coil;
    return several ? Function::write_registers : Function::write_register;
}

PduLength pdu_length(Bytes start, Direction direction, bool two_byte_count) {
    if (start.empty())
        return {Kind::need_more};
    const Function function = function_of(start);
    if (number(function) == 0)
        return {Kind::impossible};
    if (is_exception(start))
        return {direction == Direction::reply ? Kind::known : Kind::impossible, 2};
    const FunctionInfo* info = find_function(function);
    if (info == nullptr)
        return {Kind::open};

    if (function == Function::diagnostics) {
        if (start.size() < 3)
            return {Kind::need_more};
        if (word_at(start, 1) == 0)
            return {Kind::open}; // the loop-back carries any amount of data
    }
    if (function == Function::encapsulated) {
        if (start.size() < 2)
            return {Kind::need_more};
        if (start[1] != device_identification)
            return {Kind::open};
        if (direction == Direction::reply)
            return identification_length(start);
    }
    PduShape shape = direction == Direction::request ? info->request : info->reply;
    if (two_byte_count && direction == Direction::reply && info->max_read > 0 && start.size() > 1 && start[1] == 0)
        ++shape.fixed;
    if (!shape.counted)
        return {Kind::known, shape.fixed};
    if (start.size() < shape.fixed)
        return {Kind::need_more};
    return bounded(std::size_t{shape.fixed} + start[shape.fixed - 1U]);
}

} // namespace mcm
