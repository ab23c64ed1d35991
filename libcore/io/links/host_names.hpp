#pragma once

#include "io/links/addresses.hpp"
#include "io/loop/loop.hpp"

namespace mcm {

/// Calls `use` with a host's addresses, the one that last worked first. That happens at once if they are known, and
/// otherwise from the loop, and this is then false. An answer is kept, and renewed in the background when it is
/// old; one name has one look-up at a time.
bool with_addresses(Loop& loop, const std::string& host, std::function<void(const Result<Addresses>&)> use);
void prefer_address(const std::string& host, const SocketAddress& address);

} // namespace mcm
