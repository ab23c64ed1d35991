#pragma once

#include "data/records/record.hpp"
#include "engine/slave/deferred.hpp"
#include "engine/slave/diagnostics.hpp"
#include "engine/slave/identity.hpp"
#include "engine/slave/served_tags.hpp"
#include "engine/slave/unit_tables.hpp"
#include "protocol/modbus/file_record.hpp"

namespace mcm {

/// Carries no data; a module with pass-through tells its processor that it came.
inline constexpr auto indication_function = static_cast<Function>(99);

/// A write that a slave has checked and is about to carry out.
struct Write {
    Exchange& exchange;
    Address address;
    std::size_t count;
    /// Where it would land in the database, if it lies there.
    std::optional<Region> region;
    Width width;
    /// For function 22, the register after the masks.
    Words values;
    /// Where it would land in any case.
    const UnitTables::Place* place = nullptr;
};

enum class Admission : std::uint8_t {
    apply,
    busy,            ///< It cannot be passed on now: exception 6.
    unsupported,     ///< Exception 1.
    protected_words, ///< Exception 2.
    bad_value,       ///< Exception 3.
    no_path,         ///< Exception 10.
    no_target,       ///< Exception 11.
    held,            ///< It has gone to the processor. The database is left alone, and the reply waits.
    deferred,        ///< It has gone to a device, and its exchange is deferred.
};

/// Request in, reply out, for one slave port and all its connections. It allocates nothing once warm.
class Server {
public:
    struct Options {
        /// Asked about each write. Without it, all are applied.
        std::function<Admission(const Write&)> admit{};
        /// Gets a transaction for each write that is accepted. May be null.
        Recorder* recorder = nullptr;
        /// Whether those records give a database address.
        bool records_db = true;
        /// Asked about each read, which gets exception 11 if this is true.
        std::function<bool(const UnitTables::Place&)> is_stale{};
        /// The units whose requests go to `forward`. That returns an exception, or else has deferred the exchange.
        UnitSet forwarded{};
        std::function<Status(Exchange&)> forward{};
        /// Null if no tag has anything to add.
        ServedTags* served_tags = nullptr;
        /// Told of each write before it is stored. If it fails, the write gets exception 4.
        std::function<bool(Unit, Address, Words)> keep{};
        std::function<bool(Unit, const FileRange&)> keep_file{};
        /// Takes a message for the user.
        std::function<void(const std::string&)> notify{};
    };

    enum class Answer : std::uint8_t { none, now, held, deferred };

    Server(const Config& config, const Port& port, UnitTables& tables, Options options);

    /// Carries out a request, unless `refusal` names an exception to answer with instead.
    Answer handle(Exchange& exchange, Status refusal = Status::ok);

    // A deferred request is answered by one of these three.
    void reply_later(Deferred& deferred, Bytes reply);
    void refuse_later(Deferred& deferred, Status exception);
    /// The device has taken the write, so it is carried out here too.
    void confirm_later(Deferred& deferred);

    /// Whether the frame is one that handle would act on.
    bool is_for_us(const Frame& frame) const;

    /// Counts what a session received and could not use.
    void note_noise(const Piece& piece);

    const UnitSet& units() const { return units_; }
    PortCounters& counters() { return counters_; }

private:
    Status route(Exchange& exchange);
    void count_reply(Function function, Status status);
    bool is_stale(const UnitTables::Place& place) const { return options_.is_stale && options_.is_stale(place); }
    Status dispatch(Exchange& exchange, Unit unit);
    bool read_plainly(Bytes pdu, Unit unit, Pdu& reply);
    Status read_fifo(Bytes pdu, Unit unit, Pdu& reply);
    Status read_files(Bytes pdu, Unit unit, Pdu& reply);
    Status write_files(Exchange& exchange);
    Status pass_indication(Exchange& exchange);
    Status admit(const Write& write) const;
    Status access(Exchange& exchange);
    Status check(const RequestFields& request, Unit unit, std::optional<UnitTables::Place>& read,
                 std::optional<UnitTables::Place>& written);
    void new_values(const RequestFields& request, const UnitTables::Place& place);
    Status write(Exchange& exchange, const RequestFields& request, const UnitTables::Place& place);
    void broadcast(Exchange& exchange);

    const Port& port_;
    const Profile& profile_;
    UnitTables& tables_;
    Options options_;
    Identity identity_;
    bool is_mbap_;
    /// Those answered from the tables, and all that are answered.
    UnitSet local_units_;
    UnitSet units_;
    PortCounters counters_;
    Diagnostics diagnostics_;
    /// Kept between requests only so that its memory is.
    WordBuffer values_;
};

} // namespace mcm
