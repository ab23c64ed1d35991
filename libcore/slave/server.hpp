#pragma once

#include "records/record.hpp"
#include "slave/device.hpp"
#include "slave/diagnostics.hpp"
#include "slave/identity.hpp"

namespace mcm {

/// Carries no data; a module with pass-through tells its processor that it came.
inline constexpr auto indication_function = static_cast<Function>(99);

/// A write that a slave has checked and is about to carry out.
struct Write {
    Frame frame;
    Address address;
    std::size_t count;
    /// Where it would land in the database, if it lies there.
    std::optional<Region> region;
    Width width;
    /// For function 22, the register after the masks.
    Words values;
};

enum class Admission : std::uint8_t {
    apply,
    busy,            ///< It cannot be passed on now: exception 6.
    unsupported,     ///< Exception 1.
    protected_words, ///< Exception 2.
    held,            ///< It has gone to the processor. The database is left alone, and the reply waits.
};

/// RequestFields in, reply out, for one slave port and all its connections. It allocates nothing once warm.
class Server {
public:
    struct Options {
        /// Asked about each write. Without it, all are applied.
        std::function<Admission(const Write&)> admit{};
        /// Gets a transaction for each write that is accepted. May be null.
        Recorder* recorder = nullptr;
        /// Whether those records give a database address.
        bool records_db = true;
    };

    enum class Answer : std::uint8_t { none, now, held };

    Server(const Config& config, const Port& port, Device& device, Options options);

    /// Carries out a frame's request, unless `refusal` names an exception to answer with instead.
    Answer handle(const Frame& frame, std::string_view peer, Pdu& reply, Status refusal = Status::ok);

    /// Whether the frame is one that handle would act on.
    bool is_for_us(const Frame& frame) const;

    /// Counts what a session received and could not use.
    void note_noise(const Piece& piece);

    const UnitSet& units() const { return device_.units(); }
    PortCounters& counters() { return counters_; }

private:
    Status dispatch(const Frame& frame, Unit unit, Pdu& reply);
    bool read_plainly(Bytes pdu, Unit unit, Pdu& reply);
    Status pass_indication(const Frame& frame, Pdu& reply);
    Status admit(const Write& write);
    Status access(const Frame& frame, Unit unit, Pdu& reply);
    Status check(const RequestFields& request, Unit unit, std::optional<Device::Place>& read,
                 std::optional<Device::Place>& written);
    void new_values(const RequestFields& request, const Device::Place& place);
    Status write(const Frame& frame, const RequestFields& request, const Device::Place& place);
    void broadcast(const Frame& frame, Pdu& scratch);

    const Port& port_;
    const Profile& profile_;
    Device& device_;
    Options options_;
    Identity identity_;
    bool is_mbap_;
    PortCounters counters_;
    Diagnostics diagnostics_;

    // Of the request in hand.
    std::string_view peer_;
    bool held_ = false;
    WordBuffer values_;
};

} // namespace mcm
