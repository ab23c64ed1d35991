#include "io/loop/channel.hpp"
#include "io/loop/system_loop.hpp"
#include "support.hpp"

#include <fcntl.h>
#include <future>
#include <sys/mman.h>
#include <sys/socket.h>

namespace mcm::test {

namespace {

std::pair<Fd, Fd> socket_pair() {
    std::array<int, 2> ends{};
    REQUIRE(::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
    return {Fd(ends[0]), Fd(ends[1])};
}

/// Runs the loop until a handler stops it, or fails.
void run_until_stopped(Loop& loop) {
    Timer patience(loop, [] { FAIL("nothing stopped the loop"); });
    patience.set(loop.now() + 20s);
    loop.run();
}

/// Runs what is queued or ready by now.
void run_a_while(Loop& loop) {
    Timer end(loop, [&] { loop.stop(); });
    end.set(loop.now() + 5ms);
    loop.run();
}

/// Holds the loop up, as a slow handler would.
void stall_until(const Loop& loop, Instant time) {
    while (loop.now() < time) {
    }
}

} // namespace

TEST_CASE("bytes that have come are read before a timer that is overdue") {
    SystemLoop loop;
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

TEST_CASE("after a stall, a reply that came in time is read before a timeout that was put off") {
    SystemLoop loop;
    Lines calls;
    auto [ours, theirs] = socket_pair();
    const Channel channel(loop, std::move(ours), {[&](Bytes bytes) { calls.emplace_back(text_of(bytes)); }});
    const Instant began = loop.now();
    Timer timeout(loop, [&] {
        calls.emplace_back("timeout");
        loop.stop();
    });
    Timer slow(loop, [&, device = theirs.get()] {
        REQUIRE(::write(device, "reply", 5) == 5);
        stall_until(loop, began + 10ms);
    });
    slow.set(began - 2ms);
    timeout.set(began - 1ms);
    timeout.set(began + 5ms);
    run_until_stopped(loop);
    CHECK(calls == Lines{"reply", "timeout"});
}

TEST_CASE("a timer whose handler is queued already can still be moved, cancelled or destroyed") {
    SystemLoop loop;
    Lines calls;
    Timer moved(loop, [&] { calls.emplace_back("moved"); });
    Timer cancelled(loop, [&] { calls.emplace_back("cancelled"); });
    std::optional<Timer> destroyed(std::in_place, loop, [&] { calls.emplace_back("destroyed"); });
    Timer first(loop, [&] {
        calls.emplace_back("first");
        moved.set(loop.now() + 1h);
        cancelled.set(never);
        destroyed.reset();
    });
    first.set(loop.now() - 1s);
    for (Timer* timer : {&moved, &cancelled, &*destroyed})
        timer->set(loop.now() - 1ms);
    run_a_while(loop);
    CHECK(calls == Lines{"first"});
}

TEST_CASE("a channel whose handler is queued already can still be paused or destroyed") {
    const bool destroys = GENERATE(false, true);
    SystemLoop loop;
    std::array pairs{socket_pair(), socket_pair()};
    std::array<std::optional<Channel>, 2> channels;
    std::size_t calls = 0;
    for (std::size_t index = 0; index < 2; ++index) {
        channels[index].emplace(loop, std::move(pairs[index].first), Channel::Handlers{[&, index](Bytes /*bytes*/) {
                                    ++calls;
                                    destroys ? channels[1 - index].reset() : channels[1 - index]->pause(true);
                                }});
        REQUIRE(::write(pairs[index].second.get(), "x", 1) == 1);
    }
    run_a_while(loop);
    CHECK(calls == 1);
}

TEST_CASE("a regular file is always ready") {
    SystemLoop loop;
    const Fd file(::memfd_create("file", MFD_CLOEXEC));
    int calls = 0;
    const Watch watch(loop, file.get(), [&] {
        if (++calls == 3)
            loop.stop();
    });
    run_until_stopped(loop);
    CHECK(calls == 3);
}

TEST_CASE("two watches on one descriptor are both called, and one outlives the other") {
    SystemLoop loop;
    const auto [ours, theirs] = socket_pair();
    std::array calls{0, 0};
    std::optional<Watch> first(std::in_place, loop, ours.get(), [&] { ++calls[0]; });
    const Watch second(loop, ours.get(), [&] { ++calls[1]; });
    run_a_while(loop);
    CHECK(calls == std::array{0, 0});
    REQUIRE(::write(theirs.get(), "x", 1) == 1);
    run_a_while(loop);
    CHECK((calls[0] > 0 && calls[1] > 0));
    first.reset();
    calls = {};
    run_a_while(loop);
    CHECK((calls[0] == 0 && calls[1] > 0));
}

TEST_CASE("a socket that others share is not left non-blocking by a channel that waits on it") {
    SystemLoop loop;
    const auto [shared, theirs] = socket_pair();
    Channel channel(loop, Fd(::dup(shared.get())), {[](Bytes /*bytes*/) {}});
    channel.send(ByteBuffer(std::size_t{4} << 20U));
    run_a_while(loop);
    REQUIRE(channel.backlog() > 0);
    CHECK((::fcntl(shared.get(), F_GETFL) & O_NONBLOCK) == 0);
}

TEST_CASE("work in the background that blocks holds up no other") {
    SystemLoop loop;
    std::promise<void> gate;
    Lines calls;
    loop.in_background([&, opened = gate.get_future().share()]() -> std::function<void()> {
        opened.wait();
        return [&] {
            calls.emplace_back("slow");
            loop.stop();
        };
    });
    loop.in_background([&]() -> std::function<void()> {
        return [&] {
            calls.emplace_back("quick");
            gate.set_value();
        };
    });
    run_until_stopped(loop);
    CHECK(calls == Lines{"quick", "slow"});
}

TEST_CASE("a timer that is always overdue holds up no other, and one that is destroyed is not called") {
    SystemLoop loop;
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
    other.set(loop.now() + 2ms);
    loop.run();
    CHECK_FALSE(doomed);
}

TEST_CASE("a channel keeps what its peer cannot take yet, and may be destroyed by its own handler") {
    SystemLoop loop;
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
