// libmodbus as a test peer.
//
//   libmodbus-peer serve tcp PORT | rtu PATH     unit 1; holding register N is 1000 + N, input register N is
//                                                2000 + N, every third coil and every second input is on
//   libmodbus-peer ask tcp PORT | rtu PATH       uses each function once and prints what it got

#include <modbus.h>

#include <array>
#include <cerrno>
#include <iostream>
#include <poll.h>
#include <span>
#include <string>
#include <unistd.h>
#include <vector>

namespace {

constexpr int table_size = 4000;

modbus_mapping_t* make_tables() {
    modbus_mapping_t* tables = modbus_mapping_new(table_size, table_size, table_size, table_size);
    for (int index = 0; index < table_size; ++index) {
        tables->tab_registers[index] = static_cast<std::uint16_t>(1000 + index);
        tables->tab_input_registers[index] = static_cast<std::uint16_t>(2000 + index);
        tables->tab_bits[index] = index % 3 == 0 ? 1 : 0;
        tables->tab_input_bits[index] = index % 2 == 0 ? 1 : 0;
    }
    return tables;
}

bool answer(modbus_t* context, modbus_mapping_t* tables) {
    std::array<std::uint8_t, MODBUS_MAX_ADU_LENGTH> request{};
    const int size = modbus_receive(context, request.data());
    if (size > 0)
        modbus_reply(context, request.data(), size, tables);
    return size >= 0;
}

int serve_rtu(modbus_t* context) {
    modbus_mapping_t* tables = make_tables();
    if (modbus_connect(context) != 0)
        return 1;
    std::cout << "ready\n" << std::flush;
    while (answer(context, tables) || (errno != EIO && errno != ECONNRESET)) {
    }
    return 0;
}

int serve_tcp(modbus_t* context) {
    modbus_mapping_t* tables = make_tables();
    int listener = modbus_tcp_listen(context, 64);
    if (listener < 0)
        return 1;
    std::cout << "ready\n" << std::flush;
    std::vector<pollfd> sockets{{listener, POLLIN, 0}};
    while (::poll(sockets.data(), sockets.size(), -1) > 0) {
        for (pollfd& client : std::span(sockets).subspan(1)) {
            modbus_set_socket(context, client.fd);
            if (client.revents == 0 || answer(context, tables))
                continue;
            ::close(client.fd);
            client.fd = -1;
        }
        if (sockets.front().revents != 0)
            sockets.push_back({modbus_tcp_accept(context, &listener), POLLIN, 0});
    }
    return 0;
}

template <typename T>
void show(const char* name, int result, std::span<T> values) {
    std::cout << name;
    if (result < 0)
        std::cout << " error " << errno - MODBUS_ENOBASE;
    for (const T value : result < 0 ? std::span<T>() : values)
        std::cout << ' ' << int{value};
    std::cout << '\n';
}

int ask(modbus_t* context) {
    if (modbus_connect(context) != 0)
        return 1;
    std::array<std::uint16_t, 3> words{11, 22, 33};
    std::array<std::uint16_t, 3> got{};
    std::array<std::uint8_t, 3> bits{1, 0, 1};
    std::array<std::uint8_t, 5> bytes{};
    show("16", modbus_write_registers(context, 10, 3, words.data()), std::span<int>());
    show("6", modbus_write_register(context, 11, 0x12), std::span<int>());
    show("22", modbus_mask_write_register(context, 11, 0xF2, 0x25), std::span<int>());
    show<std::uint16_t>("3", modbus_read_registers(context, 10, 3, got.data()), got);
    show<std::uint16_t>("23", modbus_write_and_read_registers(context, 12, 2, words.data(), 11, 3, got.data()),
                        got);
    show<std::uint16_t>("4", modbus_read_input_registers(context, 10, 3, got.data()), got);
    show("15", modbus_write_bits(context, 20, 3, bits.data()), std::span<int>());
    show("5", modbus_write_bit(context, 24, 1), std::span<int>());
    show<std::uint8_t>("1", modbus_read_bits(context, 20, 5, bytes.data()), bytes);
    show<std::uint8_t>("2", modbus_read_input_bits(context, 20, 5, bytes.data()), bytes);
    show<std::uint8_t>("17", modbus_report_slave_id(context, 5, bytes.data()), bytes);
    show<std::uint16_t>("3", modbus_read_registers(context, 65535, 3, got.data()), got);
    return 0;
}

} // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.size() != 3)
        return 2;
    const bool tcp = arguments[1] == "tcp";
    modbus_t* context = tcp ? modbus_new_tcp("127.0.0.1", std::stoi(arguments[2]))
                            : modbus_new_rtu(arguments[2].c_str(), 115200, 'N', 8, 1);
    modbus_set_slave(context, 1);
    modbus_set_response_timeout(context, 5, 0);
    const auto serve = tcp ? serve_tcp : serve_rtu;
    const int status = arguments[0] == "ask" ? ask(context) : serve(context);
    modbus_free(context);
    return status;
}
