#pragma once

#include "app/runtime/record_file.hpp"
#include "data/records/formatter.hpp"
#include "io/process/log.hpp"
#include "io/process/process.hpp"

#include <cerrno>
#include <deque>
#include <map>

namespace mcm {

/// `could_not_read` is for the jobs whose 1 is an answer: a condition that does not hold, or a difference.
enum ExitStatus : std::uint8_t { success = 0, found_failure = 1, could_not_start = 2, could_not_read = 3 };

/// Without a wish: a table on a terminal, else JSON.
Format chosen_format(std::optional<Format> wish);

/// What every running job has: the loop, records going to standard output, and a clean end on a signal.
class Runtime final : public Recorder {
public:
    struct Options {
        std::optional<Format> format{};
        Pace pace = Pace::batch;
        bool rows_only = false;
        /// Give records that have no time the present one.
        bool stamps_time = true;
        /// After a signal, wait for the reader to take every record, until a second signal. Otherwise a reader that
        /// has stalled is given up on.
        bool never_drops = false;
        CsvStyle style{};
        /// Records go to this file, and not to standard output.
        std::optional<std::string> file{};
        /// See RecordFile::Mode.
        bool rolls = false;
        /// It has more to do than print, so it goes on when its reader has gone.
        bool outlives_reader = false;
        /// Commands run only for the tags that they cover, so they are shown as planned reads are.
        bool shows_only_tags = false;
    };

    explicit Runtime(const Options& options, std::unique_ptr<Process> process = make_system_process());

    Process& process() { return *process_; }
    Loop& loop() { return loop_; }
    Format format() const { return format_; }

    void record(const Transaction& transaction) override;
    void record(const TagReading& tag) override;
    void record(const Row& row) override;

    /// Says which tags will be polled, and opens the file. Fails if the output cannot take them.
    Result<> expect(const std::function<std::vector<TagInfo>()>& tags);
    /// Fails if the format could not change to these tags, and changes nothing.
    Result<> could_expect(const std::function<std::vector<TagInfo>()>& tags);
    /// See Formatter::withdraw.
    void withdraw() { formatter_->withdraw(); }

    /// Opens a pipe or device beside standard output. The job waits for its reader too. Throws StartError.
    Output& open_stream(const std::string& path);

    /// Prints text that is no record.
    void print(std::string_view text);

    /// Hands the records so far to the reader now, and not at the end of this turn of the loop. False if standard
    /// output has failed.
    bool flush();

    /// The reader is far behind, and producers should stop. `handler` is told when that begins and ends.
    bool congested() const { return congested_; }
    void on_congestion(std::function<void(bool)> handler) { on_congestion_ = std::move(handler); }

    /// Has SIGHUP call `handler` and not stop the job, unless it comes because our terminal has gone.
    void on_reload(std::function<void()> handler);

    /// Runs until stop is called, a signal comes, the limit has passed, or an output fails.
    void run();
    void set_limit(std::optional<Duration> limit);
    void stop();
    bool has_ended() const { return ended_; }
    bool interrupted() const { return signals_ > 0; }
    bool has_reached_limit() const { return has_reached_limit_; }
    bool has_lost_reader() const { return streams_.front().output->error() == EPIPE && !options_.outlives_reader; }

    /// Prints what is left, and returns `status` unless that could not be done. Whatever has links on the loop
    /// must be gone by now.
    int finish(int status);
    /// The same for a job that has an end of its own, and so has failed if it was stopped before that.
    int finish_job(int status);

private:
    struct Stream {
        std::unique_ptr<Output> output;
        std::string name;
    };

    bool is_to_regular_file() const;
    std::size_t backlog() const;
    void note_signal();
    void note_time(std::optional<WallTime> time);
    void note_irreplaceable();
    void write_file();
    void await_readers();
    bool report_losses();
    void recorded();
    FormatOptions format_options();
    void output_changed();
    void set_congested(bool congested);

    Options options_;
    std::unique_ptr<Process> process_;
    Loop& loop_;
    /// The first takes the records, unless a regular file does.
    std::vector<Stream> streams_;
    Output* output_;
    Format format_;
    std::optional<RecordFile> file_;
    std::string for_file_;
    /// Of the text that waits for the file.
    WallTime text_time_;
    Result<> file_state_;
    std::unique_ptr<Formatter> formatter_;
    Timer flusher_;
    Timer redrawer_;
    Timer deadline_;
    Instant next_redraw_{};
    std::function<void(bool)> on_congestion_;

    /// Where in the output each record ends that nothing will repeat, and that the reader has not taken. The last
    /// `unflushed_` of them stand for nothing that has been acknowledged yet.
    std::deque<std::uint64_t> irreplaceable_;
    std::size_t unflushed_ = 0;
    int signals_ = 0;
    bool has_reached_limit_ = false;
    bool has_said_timeless_ = false;
    bool congested_ = false;
    bool ended_ = false;
    bool finishing_ = false;
};

} // namespace mcm
