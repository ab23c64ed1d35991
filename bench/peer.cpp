// The servers and clients that bench/run measures us beside. All are on loopback, and all ask for or give ten
// registers. None uses libcore.
//
//   bench-peer libmodbus PORT                        a libmodbus server on epoll, with TCP_NODELAY
//   bench-peer canned PORT                           a server that copies the transaction id and parses nothing
//   bench-peer farm PORT DEVICES SECONDS             canned servers, each tenth silent; prints when requests came
//   bench-peer crowd PORT DEVICES SECONDS            the same with none silent
//   bench-peer load PORT CONNECTIONS DEPTH SECONDS   prints requests a second, connections served, and requests
//   bench-peer read PORT                             the least libmodbus program: one read, printed
//   bench-peer rush PORT CONNECTIONS                 all connect and ask at once; prints when the last was served
//   bench-peer client PORT SECONDS                   a libmodbus client loop; prints requests a second

#include <arpa/inet.h>
#include <modbus.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <functional>
#include <iostream>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace {

constexpr std::array<std::uint8_t, 12> request{0, 0, 0, 0, 0, 6, 1, 3, 0, 0, 0, 10};
constexpr std::array<std::uint8_t, 29> reply{0, 0, 0, 0, 0, 23, 1, 3, 20};

double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

int checked(int result, const char* what) {
    if (result < 0)
        throw std::system_error(errno, std::generic_category(), what);
    return result;
}

void turn_on(int fd, int level, int option) {
    const int on = 1;
    checked(::setsockopt(fd, level, option, &on, sizeof on), "setsockopt");
}

int open_socket(int port, bool listens) {
    const sockaddr_in address{AF_INET, htons(static_cast<std::uint16_t>(port)), {htonl(INADDR_LOOPBACK)}, {}};
    const auto* where = reinterpret_cast<const sockaddr*>(&address);
    const int fd = checked(::socket(AF_INET, SOCK_STREAM, 0), "socket");
    turn_on(fd, IPPROTO_TCP, TCP_NODELAY); // accepted sockets inherit it
    turn_on(fd, SOL_SOCKET, SO_REUSEADDR);
    checked(listens ? ::bind(fd, where, sizeof address) : ::connect(fd, where, sizeof address), "bind or connect");
    if (listens)
        checked(::listen(fd, SOMAXCONN), "listen");
    return fd;
}

class Poll {
public:
    void add(int fd) const {
        epoll_event event{EPOLLIN, {.fd = fd}};
        checked(::epoll_ctl(fd_, EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
    }

    void run(double seconds, const std::function<void(int)>& on_readable) const {
        std::array<epoll_event, 256> events{};
        for (const double end = now() + seconds; now() < end;) {
            const int count = ::epoll_wait(fd_, events.data(), events.size(), seconds > 1e6 ? -1 : 100);
            for (const epoll_event& event : std::span(events).first(static_cast<std::size_t>(std::max(count, 0))))
                on_readable(event.data.fd);
        }
    }

private:
    int fd_ = ::epoll_create1(0);
};

/// `answer` gets a connection and its device's number, and is false once that has closed.
void serve(int port, int devices, double seconds, const std::function<bool(int, int)>& answer) {
    struct Socket {
        int device = 0;
        bool listens = false;
    };
    std::vector<Socket> sockets(65536);
    const Poll poll;
    const auto add = [&](int fd, Socket socket) {
        sockets.at(static_cast<std::size_t>(fd)) = socket;
        poll.add(fd);
    };
    for (int device = 0; device < devices; ++device)
        add(open_socket(port + device, true), {device, true});
    poll.run(seconds, [&](int fd) {
        const Socket socket = sockets[static_cast<std::size_t>(fd)];
        if (socket.listens)
            add(checked(::accept(fd, nullptr, nullptr), "accept"), {socket.device, false});
        else if (!answer(fd, socket.device))
            ::close(fd);
    });
}

bool answer_canned(int fd, bool silent) {
    static std::array<std::uint8_t, request.size() * 256> in;
    static std::array<std::uint8_t, reply.size() * 256> out;
    const ssize_t size = ::recv(fd, in.data(), in.size(), 0);
    const std::size_t count = size > 0 && !silent ? static_cast<std::size_t>(size) / request.size() : 0;
    for (std::size_t index = 0; index < count; ++index) {
        std::ranges::copy(reply, &out[index * reply.size()]);
        std::copy_n(&in[index * request.size()], 2, &out[index * reply.size()]);
    }
    return size > 0 && (count == 0 || ::send(fd, out.data(), count * reply.size(), MSG_NOSIGNAL) > 0);
}

void serve_libmodbus(int port) {
    modbus_t* context = modbus_new_tcp("127.0.0.1", port);
    modbus_mapping_t* tables = modbus_mapping_new(0, 0, 100, 0);
    std::array<std::uint8_t, MODBUS_MAX_ADU_LENGTH> frame{};
    serve(port, 1, 1e9, [&](int fd, int /*device*/) {
        modbus_set_socket(context, fd);
        const int size = modbus_receive(context, frame.data());
        return size > 0 && modbus_reply(context, frame.data(), size, tables) > 0;
    });
}

void serve_farm(int port, int devices, double seconds, bool some_silent) {
    std::vector<std::pair<int, double>> arrivals;
    serve(port, devices, seconds, [&](int fd, int device) {
        const double time = now();
        const bool silent = some_silent && device % 10 == 9;
        const bool open = answer_canned(fd, silent);
        if (open && !silent)
            arrivals.emplace_back(device, time);
        return open;
    });
    for (const auto& [device, time] : arrivals)
        std::cout << device << ' ' << std::fixed << time << '\n';
}

void load(int port, int connections, std::size_t depth, double seconds) {
    std::vector<std::uint8_t> requests;
    for (std::size_t index = 0; index < depth; ++index)
        requests.insert(requests.end(), request.begin(), request.end());
    const Poll poll;
    std::map<int, std::size_t> received;
    for (int index = 0; index < connections; ++index)
        received[open_socket(port, false)] = 0;
    for (const auto& [fd, bytes] : received) {
        poll.add(fd);
        ::send(fd, requests.data(), requests.size(), MSG_NOSIGNAL);
    }

    std::vector<std::uint8_t> in(depth * reply.size());
    const double start = now();
    poll.run(seconds, [&](int fd) {
        const auto size =
            static_cast<std::size_t>(checked(static_cast<int>(::recv(fd, in.data(), in.size(), 0)), "recv"));
        std::size_t& total = received[fd];
        const bool starts_reply = total % reply.size() == 0 && size >= reply.size();
        if (size == 0 || (starts_reply && !std::ranges::equal(reply, std::span(in).first(reply.size()))))
            throw std::runtime_error("the server closed a connection, or gave a wrong reply");
        const std::size_t answered = (total + size) / reply.size() - total / reply.size();
        total += size;
        if (answered > 0)
            ::send(fd, requests.data(), answered * request.size(), MSG_NOSIGNAL);
    });
    std::size_t replies = 0;
    std::size_t served = 0;
    for (const auto& [fd, bytes] : received) {
        replies += bytes / reply.size();
        served += bytes >= reply.size() ? 1U : 0U;
    }
    std::cout << static_cast<double>(replies) / (now() - start) << ' ' << served << ' ' << replies << '\n';
}

void rush(int port, int connections) {
    const sockaddr_in address{AF_INET, htons(static_cast<std::uint16_t>(port)), {htonl(INADDR_LOOPBACK)}, {}};
    const int poll = ::epoll_create1(0);
    const double start = now();
    const auto await = [poll](int operation, int fd, std::uint32_t what) {
        epoll_event event{what | EPOLLONESHOT, {.fd = fd}};
        checked(::epoll_ctl(poll, operation, fd, &event), "epoll_ctl");
    };
    for (int index = 0; index < connections; ++index) {
        const int fd = checked(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), "socket");
        if (::connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 && errno != EINPROGRESS)
            checked(-1, "connect");
        await(EPOLL_CTL_ADD, fd, EPOLLOUT);
    }
    std::array<std::uint8_t, reply.size()> in{};
    for (int served = 0; served < connections && now() - start < 10;) {
        epoll_event event{};
        if (::epoll_wait(poll, &event, 1, 100) != 1)
            continue;
        const int fd = event.data.fd;
        if ((event.events & EPOLLIN) == 0) {
            ::send(fd, request.data(), request.size(), MSG_NOSIGNAL);
            await(EPOLL_CTL_MOD, fd, EPOLLIN);
        } else if (::recv(fd, in.data(), in.size(), 0) > 0 && in == reply) {
            ++served;
        }
    }
    std::cout << now() - start << '\n';
}

/// With no time to run, it reads once.
void run_client(int port, double seconds) {
    modbus_t* context = modbus_new_tcp("127.0.0.1", port);
    modbus_set_slave(context, 1);
    checked(modbus_connect(context), "connect");
    std::array<std::uint16_t, 10> values{};
    std::size_t count = 0;
    for (const double end = now() + seconds; now() < end || count == 0; ++count)
        checked(modbus_read_registers(context, 0, values.size(), values.data()), "read");
    std::cout << (seconds > 0 ? static_cast<double>(count) / seconds : values[0]) << '\n';
    modbus_free(context);
}

void run(const std::vector<std::string>& arguments) {
    const std::string& job = arguments.at(0);
    const int port = std::stoi(arguments.at(1));
    if (job == "libmodbus")
        serve_libmodbus(port);
    else if (job == "canned")
        serve(port, 1, 1e9, [](int fd, int /*device*/) { return answer_canned(fd, false); });
    else if (job == "farm" || job == "crowd")
        serve_farm(port, std::stoi(arguments.at(2)), std::stod(arguments.at(3)), job == "farm");
    else if (job == "load")
        load(port, std::stoi(arguments.at(2)), std::stoul(arguments.at(3)), std::stod(arguments.at(4)));
    else if (job == "rush")
        rush(port, std::stoi(arguments.at(2)));
    else
        run_client(port, job == "read" ? 0 : std::stod(arguments.at(2)));
}

} // namespace

int main(int argc, char** argv) {
    rlimit descriptors{};
    ::getrlimit(RLIMIT_NOFILE, &descriptors);
    descriptors.rlim_cur = descriptors.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &descriptors);
    try {
        run({argv + 1, argv + argc});
        return 0;
    } catch (const std::exception& error) {
        std::cerr << "bench-peer: " << error.what() << '\n';
        return 1;
    }
}
