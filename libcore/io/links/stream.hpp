#pragma once

#include "io/loop/channel.hpp"
#include "protocol/modbus/endpoint.hpp"
#include "protocol/modbus/network.hpp"
#include "protocol/modbus/status.hpp"
#include "protocol/modbus/traffic.hpp"

namespace mcm {

/// Why a stream did not open, or is open no longer.
struct Closure {
    enum class Kind : std::uint8_t {
        failed,
        end_of_input, ///< The peer has finished sending, and may still be listening.
        unusable,     ///< Waiting will not help: the path or the settings are wrong.
    };
    Kind kind = Kind::failed;
    std::string why;
};

/// A connection or a serial line. To be rid of one from within its own handler, close it and have the loop retire
/// it.
class Stream {
public:
    /// All but the first two may be empty.
    struct Handlers {
        std::function<void(Bytes)> on_bytes;
        std::function<void(const Closure&)> on_closed;
        std::function<void()> on_open{};
        std::function<void()> on_drained{};
        /// A serial line has started to send, or could not. These two may be called from within send.
        std::function<void()> on_sending{};
        std::function<void(const Outcome&)> on_send_failed{};
        /// Gets a serial line's RTS and CTS.
        Tap tap{};
        /// The host's name is being looked up, or that is over.
        std::function<void(bool busy)> on_look_up{};
    };

    virtual ~Stream() = default;

    /// Connects or opens, if that is yet to be done, and starts reading.
    virtual void start(Handlers handlers) = 0;
    virtual void send(Bytes bytes) = 0;
    virtual void close() = 0;

    virtual std::size_t backlog() const { return 0; }
    virtual void pause(bool /*paused*/) {}
    /// It is an open serial port, and no pseudo-terminal.
    virtual bool is_real_port() const { return false; }
    /// For a socket, which of our addresses it has. Zeros if that is unknown.
    virtual IpAddress local_address() const { return {}; }

    /// Changes a serial line's format without reopening it, which would raise RTS. False if the driver lacks
    /// it.
    virtual bool set_format(const SerialFormat& /*format*/, bool /*checks_parity*/) { return true; }
};

/// How a serial line is opened and driven, or a Modbus Plus segment joined.
struct LineOptions {
    bool drive_rts = false;
    Duration rts_on{};
    Duration rts_off{};
    bool rts_invert = false;
    bool cts = false;
    /// The receiver has to stay on while sending.
    bool echo = false;
    /// For CTS, a connection, or a reply on a master path.
    Duration timeout = 1s;
    Duration lock_timeout = 10s;
    /// Have the driver spoil characters whose parity is wrong.
    bool checks_parity = false;
    /// The port to send from, or 0.
    std::uint16_t local_port = 0;
    /// Create the path as a pseudo-terminal.
    bool create_pty = false;
    /// Only listen, and keep RTS low.
    bool passive = false;
    /// The address on a segment; 0 for any that is free.
    int node = 0;
    std::size_t paths = 8;
    bool plays_plc = false;
    /// Makes it the node's slave side, whose requests bear this unit.
    std::optional<Unit> served_unit{};
};

std::unique_ptr<Stream> make_serial_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options);
std::unique_ptr<Stream> make_socket_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options);

std::unique_ptr<Stream> make_segment_stream(Loop& loop, const Endpoint& endpoint, const LineOptions& options);
/// A stream over a socket that is already connected.
std::unique_ptr<Stream> adopt_socket(Loop& loop, Fd socket, std::string peer);

/// Closes the stream, if there is one, and has the loop destroy it.
inline void discard(Loop& loop, std::unique_ptr<Stream>& stream) {
    if (!stream)
        return;
    stream->close();
    loop.retire(std::move(stream));
}

/// Takes connections for as long as it lives. Over UDP, each peer counts as one. No handler of it, or of a UDP
/// peer, may destroy it.
class Listener {
public:
    using Handler = std::function<void(std::unique_ptr<Stream>, const IpAddress&, std::uint16_t port)>;
    virtual ~Listener() = default;
};

/// See LinkFactory::listen.
Result<std::unique_ptr<Listener>> listen_on(Loop& loop, const Endpoint& endpoint,
                                            const Listener::Handler& on_accept,
                                            const std::function<void()>& on_exhausted);

} // namespace mcm
