#include "io/links/host_names.hpp"

#include "io/loop/system_loop.hpp"

#include <map>

namespace mcm {

namespace {

constexpr Duration answer_lifetime = 30s;

struct HostName {
    Addresses addresses;
    Instant asked_at{};
    bool is_being_looked_up = false;
    std::vector<std::function<void(const Result<Addresses>&)>> waiting;
};

HostName& host_name(const std::string& host) {
    static std::map<std::string, HostName> names;
    return names[host];
}

void take_answer(const std::string& host, const Result<Addresses>& found) {
    HostName& name = host_name(host);
    name.is_being_looked_up = false;
    if (found) {
        const Addresses old = std::exchange(name.addresses, *found);
        if (!old.empty())
            prefer_address(host, old.front());
    }
    for (const auto& use : std::exchange(name.waiting, {}))
        use(found);
}

} // namespace

bool with_addresses(Loop& loop, const std::string& host, std::function<void(const Result<Addresses>&)> use) {
    if (const Addresses literal = literal_addresses(host); !literal.empty()) {
        use(literal);
        return true;
    }
    HostName& name = host_name(host);
    if (!name.is_being_looked_up && (name.addresses.empty() || loop.now() > name.asked_at + answer_lifetime)) {
        name.is_being_looked_up = true;
        name.asked_at = loop.now();
        // Each has a thread, so that one dead name does not hold up the rest.
        SystemLoop::of(loop).in_background([host]() -> std::function<void()> {
            return [host, found = look_up(host)] { take_answer(host, found); };
        });
    }
    if (name.addresses.empty()) {
        name.waiting.push_back(std::move(use));
        return false;
    }
    use(name.addresses);
    return true;
}

void prefer_address(const std::string& host, const SocketAddress& address) {
    if (!literal_addresses(host).empty())
        return;
    Addresses& addresses = host_name(host).addresses;
    std::ranges::rotate(addresses, std::ranges::find(addresses, address));
}

} // namespace mcm
