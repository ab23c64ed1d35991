#include "io/links/segment_socket.hpp"

#include "base/text.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <filesystem>

namespace mcm {
namespace {

constexpr std::size_t most_delayed = 1024;
constexpr Duration longest_delay = 100ms;

std::string node_path(const std::string& segment, int node) {
    return fmt::format("{}/node-{:02}", segment, node);
}

/// Calls `use` with a node's socket address, and returns 0 or its errno. A path too long for an address is reached
/// through a descriptor of its directory.
template <typename Use>
int at_node(const std::string& segment, int node, const Use& use) {
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    std::string path = node_path(segment, node);
    Fd directory;
    if (path.size() >= sizeof address.sun_path) {
        directory = Fd(::open(segment.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
        path = node_path(fmt::format("/proc/self/fd/{}", directory.get()), node);
    }
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    return use(reinterpret_cast<const sockaddr*>(&address), socklen_t{sizeof address}) < 0 ? errno : 0;
}

} // namespace

Result<std::string> SegmentSocket::prepare(const std::string& directory, bool may_create) {
    std::error_code error;
    if (!may_create && !std::filesystem::exists(directory, error))
        return fail("there is no segment at {}; check the path, or start a node there first", quote(directory));
    std::filesystem::create_directories(directory, error);
    const std::filesystem::path path = error ? "" : std::filesystem::canonical(directory, error);
    if (error)
        return fail("cannot use {} as a segment's directory: {}", quote(directory), error.message());
    return path.string();
}

std::optional<std::string> SegmentSocket::beyond(const std::string& segment, int node) {
    std::error_code absent;
    const auto path = std::filesystem::canonical(fmt::format("{}/bridge-{:02}", segment, node), absent);
    return absent ? std::nullopt : std::optional(path.string());
}

SegmentSocket::SegmentSocket(Loop& loop, std::string segment, std::function<void(Bytes)> on_packet)
    : loop_(loop), segment_(std::move(segment)), on_packet_(std::move(on_packet)),
      retrier_(loop, [this] { send_delayed(); }) {}

SegmentSocket::~SegmentSocket() {
    if (socket_)
        ::unlink(node_path(segment_, node_).c_str());
}

Result<bool> SegmentSocket::claim(int node) {
    const std::string path = node_path(segment_, node);
    Fd lock(::open((path + ".lock").c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0666));
    if (!lock)
        return fail("cannot join the segment in {}: {}", quote(segment_), error_text());
    if (::flock(lock.get(), LOCK_EX | LOCK_NB) != 0)
        return false;

    // Whatever is at the path now was left by a node that was killed.
    ::unlink(path.c_str());
    Fd socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    const int error = at_node(segment_, node, [&socket](const sockaddr* address, socklen_t size) {
        return ::bind(socket.get(), address, size);
    });
    if (error != 0)
        return fail("cannot create {}: {}", quote(path), error_text(error));
    node_ = node;
    lock_ = std::move(lock);
    socket_ = std::move(socket);
    watch_.emplace(loop_, socket_.get(), [this] { receive(); });
    return true;
}

int SegmentSocket::try_send(const std::string& segment, int node, Bytes packet) const {
    return at_node(segment.empty() ? segment_ : segment, node, [&](const sockaddr* address, socklen_t size) {
        return ::sendto(socket_.get(), packet.data(), packet.size(), MSG_NOSIGNAL, address, size);
    });
}

bool SegmentSocket::send(const std::string& segment, int node, Bytes packet) {
    // Packets for one node keep their order.
    const bool behind = std::ranges::any_of(
        delayed_, [&](const Delayed& each) { return each.node == node && each.segment == segment; });
    const int error = behind ? EAGAIN : try_send(segment, node, packet);
    if (error != EAGAIN || delayed_.size() == most_delayed)
        return error == 0;
    ++retries_;
    delayed_.push_back({segment, node, {packet.begin(), packet.end()}, loop_.now() + longest_delay});
    retrier_.set(loop_.now() + 1ms);
    return true;
}

void SegmentSocket::send_delayed() {
    std::vector<int> full;
    std::erase_if(delayed_, [&](const Delayed& each) {
        if (each.expiry < loop_.now())
            return true;
        if (std::ranges::count(full, each.node) == 0 && try_send(each.segment, each.node, each.packet) != EAGAIN)
            return true;
        full.push_back(each.node);
        return false;
    });
    retrier_.set(delayed_.empty() ? never : loop_.now() + 2ms);
}

void SegmentSocket::receive() {
    std::array<std::uint8_t, 8192> packet; // NOLINT(cppcoreguidelines-pro-type-member-init): recv fills it
    for (int turn = 0; turn < 64; ++turn) {
        const ssize_t size = ::recv(socket_.get(), packet.data(), packet.size(), 0);
        if (size < 0)
            return;
        on_packet_(Bytes(packet).first(static_cast<std::size_t>(size)));
    }
}

} // namespace mcm
