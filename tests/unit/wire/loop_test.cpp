#include "os/channel.hpp"
#include "support.hpp"

#include <sys/socket.h>

namespace mcm::test {

namespace {

std::pair<Fd, Fd> socket_pair() {
    std::array<int, 2> ends{};
    REQUIRE(::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
    return {Fd(ends[0]), Fd(ends[1])};
}

} // namespace

TEST_CASE("bytes that have come are read before a timer that is overdue") {
    Loop loop;
    Lines calls;
    auto [ours, theirs] = socket_pair();
    Timer timeout(loop, [&] {
        calls.emplace_back("timer");
        loop.stop();
    });
    timeout.set(Instant{});
    const Channel channel(loop, std::move(ours), {[&](Bytes bytes) { calls.emplace_back(text_of(bytes)); }});
    REQUIRE(::write(theirs.get(), "reply", 5) == 5);
    loop.run();
    CHECK(calls == Lines{"reply", "timer"});
}

TEST_CASE("a timer that is always overdue holds up no other, and one that is destroyed is not called") {
    Loop loop;
    std::optional<Timer> eager;
    std::optional<Timer> doomed(std::in_place, loop, [] { FAIL("it was destroyed"); });
    eager.emplace(loop, [&] {
        eager->set(Instant{});
        if (doomed)
            doomed->soon();
        doomed.reset();
    });
    eager->soon();
    Timer other(loop, [&] { loop.stop(); });
    other.set(Loop::now() + 2ms);
    loop.run();
    CHECK_FALSE(doomed);
}

TEST_CASE("a channel keeps what its peer cannot take yet, and may be destroyed by its own handler") {
    Loop loop;
    auto [ours, theirs] = socket_pair();
    const ByteBuffer sent(std::size_t{4} << 20U, 7);
    std::size_t received = 0;
    std::optional<Channel> writer;
    writer.emplace(loop, std::move(ours), Channel::Handlers{.on_drained = [&] { writer.reset(); }});
    const Channel reader(loop, std::move(theirs),
                         {[&](Bytes bytes) { received += bytes.size(); }, [&](int /*error*/) { loop.stop(); }});
    writer->send(sent);
    CHECK(writer->backlog() > 0);
    loop.run();
    CHECK(received == sent.size());
}

} // namespace mcm::test
