#pragma once

#include "config/model/status_block.hpp"
#include "engine/gateway/forwarder.hpp"
#include "engine/gateway/linked_writes.hpp"
#include "engine/slave/kept_values.hpp"

#include <list>

namespace mcm {

/// A configuration at work: one database, and the engines of its ports. It does no I/O; app/host gives it links.
class Station {
public:
    using Admit = std::function<Admission(std::size_t port, const Write&)>;

    struct Options {
        bool masters = true;
        bool slaves = true;
        PollOptions poll{};
        /// Whether the writes that slave ports accept are recorded, and whether with a database address; a slave
        /// without a file has no database to speak of.
        bool records_writes = false;
        bool records_db = true;
        /// Asked about each write to a slave port. Without it, all are applied.
        Admit admit{};
        /// Each unit of a slave has its own tables.
        bool separate_units = false;
        /// This process is the whole gateway: it serves just what a pipe of master and slave would, and no script
        /// passes on the writes that it accepts.
        bool is_gateway = false;
        bool has_feed = false;
        std::function<Instant()> clock{};
        /// Gives the records their times. It is needed with `kept`.
        std::function<WallTime()> wall_clock{};
        /// Signals count from here, or else from this station's start.
        std::optional<Instant> epoch{};
        /// Restored at the start, and told of each value that a client or the feed gives. May be null.
        KeptValues* kept = nullptr;
    };

    /// The engines of one port of the configuration. None is set for a port that does not run here.
    struct Engines {
        std::unique_ptr<Poller> poller;
        std::unique_ptr<UnitTables> tables;
        std::unique_ptr<Forwarder> forwarder;
        std::unique_ptr<Server> server;

        PortCounters* counters() const;
    };

    /// The recorder must outlive the station.
    Station(std::shared_ptr<const Config> config, Recorder& recorder, Options options);
    Station(Config config, Recorder& recorder, Options options)
        : Station(std::make_shared<const Config>(std::move(config)), recorder, std::move(options)) {}
    Station(const Station&) = delete;
    Station& operator=(const Station&) = delete;

    const Config& config() const { return config_; }
    Database& database() { return database_; }
    const Database& database() const { return database_; }
    std::span<const Engines> ports() const { return ports_; }
    Instant now() const { return options_.clock(); }

    /// Takes the database of the station that this one replaces, and the tables that its units shared.
    void inherit_data(Station& old);
    /// Takes what each port of the same name had: its units' own tables and its waiting writes, and with
    /// `keeps_queues` its queue and its disabled units. The old station's links must have closed.
    void inherit_ports(Station& old, bool keeps_queues);
    /// Reports as cancelled whatever waits to be sent.
    void cancel_waiting(std::string_view why);

    /// Carries out one record of a feed.
    Result<> feed(JsonRecord& record);
    /// The feed's writer has gone.
    void end_feed();

    /// While the reader of the records is behind, masters wait, and slaves refuse the writes that they could not
    /// pass on.
    void set_congested(bool congested);
    bool polling_done() const;
    void give_up_waiting();
    /// See CommandList.
    std::size_t give_up_unread();
    std::size_t writes_left() const;

    /// Whether any command has failed, or any event been refused.
    bool any_failed() const;

    BlockCounters& blocks() { return status_.blocks; }
    StatusSource& status() { return status_; }
    /// Keeps these counters in the database, from word `pointer` on.
    void add_status_table(int pointer, std::vector<StatusField> layout);
    void reset_counters();

    /// Whether the configuration puts any counters in the database.
    bool keeps_status() const { return !status_tables_.empty(); }

    /// Counts a program cycle and brings those counters up to date.
    void refresh_status();

    /// Tells the next program in the pipe of the master ports' counters that changed since it was last told.
    void publish_status();

private:
    struct StatusTable {
        std::size_t first;
        std::vector<StatusField> layout;
        WordBuffer published;
    };

    void complete_poll_options();
    void start_master(std::size_t index, const Port& port, Instant start);
    void add_tables(std::size_t index);
    void start_slave(std::size_t index);
    void restore_kept();
    Result<> give_tag(const Engines& engines, const TagItem& item);
    Result<> keep_tag(const Engines& engines, const std::string& name, bool is_good);
    Result<> keep_fed(const PlaceItem& item);
    WallTime kept_time(bool is_good) const {
        return is_good ? options_.wall_clock() - (now() - arrival_.at) : WallTime();
    }

    Duration age_of(JsonRecord& record);
    Result<Poller*> poller_named(const std::string& name);
    Result<> apply(const StoreItem& item);
    Result<> apply(const PlaceItem& item);
    Result<> apply(const TagItem& item);
    Result<> apply(const EventItem& item);
    Result<> apply(const TriggerItem& item);
    Result<> apply(const SlaveItem& item);

    /// Shared with the host, since a large one is most of the program's memory.
    std::shared_ptr<const Config> shared_config_;
    const Config& config_;
    Recorder& recorder_;
    Options options_;
    Database database_;
    Tables common_{database_};
    ServedTags served_tags_;
    ServedValues served_;
    Gateway gateway_;
    LinkedWrites linked_writes_;

    /// Master ports that run here only to be forwarded to, without their commands and tags.
    std::list<Port> bare_ports_;
    std::vector<Engines> ports_;
    StatusSource status_;
    std::vector<StatusTable> status_tables_;
    /// An event was refused, or something failed in a station that this one replaces.
    bool failed_elsewhere_ = false;
    bool congested_ = false;
    bool has_said_old_ = false;
    /// Of the record that is being fed.
    Arrival arrival_;
};

} // namespace mcm
