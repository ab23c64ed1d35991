#include "app/runtime/runtime.hpp"

#include "base/text.hpp"
#include "io/process/environment.hpp"
#include "io/process/log.hpp"

#include <csignal>

namespace mcm {
namespace {

constexpr Duration redraw_pause = 100ms;
constexpr Duration stalled_reader_grace = 2s;

Format usual_format(bool on_terminal) {
    return on_terminal ? Format::table : Format::json;
}

RecordFile::Mode file_mode(Format format, bool rolls) {
    if (format == Format::prometheus)
        return RecordFile::Mode::replaces;
    return rolls ? RecordFile::Mode::rolls : RecordFile::Mode::appends;
}

} // namespace

Format chosen_format(std::optional<Format> wish) {
    return wish.value_or(usual_format(is_terminal(STDOUT_FILENO)));
}

Runtime::Runtime(const Options& options, std::unique_ptr<Process> process)
    : options_(options), process_(std::move(process)), loop_(process_->loop()),
      output_(&open_stream(options.file && !is_to_regular_file() ? *options.file : "-")),
      format_(options.format.value_or(usual_format(!options.file && output_->target().is_terminal))),
      text_time_(loop_.wall_time()),
      formatter_(make_formatter(format_options(), is_to_regular_file() ? for_file_ : output_->buffer())),
      flusher_(loop_, [this] { flush(); }), redrawer_(loop_,
                                                      [this] {
                                                          next_redraw_ = loop_.now() + redraw_pause;
                                                          formatter_->redraw(output_->screen());
                                                          flush();
                                                      }),
      deadline_(loop_, [this] {
          has_reached_limit_ |= !ended_;
          stop();
      }) {
    if (is_to_regular_file())
        file_.emplace(process_->files(), *options.file, options.style.local_time,
                      file_mode(format_, options.rolls));
    else if (options.pace != Pace::batch && !options.outlives_reader)
        output_->watch_reader();
    for (const int signal : {SIGINT, SIGTERM, SIGHUP})
        if (signal != SIGHUP || !is_ignored(signal))
            loop_.on_signal(signal, [this] { note_signal(); });
}

bool Runtime::is_to_regular_file() const {
    return options_.file && !process_->files().is_stream(*options_.file);
}

Output& Runtime::open_stream(const std::string& path) {
    auto output = process_->open_output(path, [this] { output_changed(); });
    return *streams_.emplace_back(Stream{std::move(output), path == "-" ? "standard output" : printable(path)})
                .output;
}

void Runtime::note_signal() {
    ++signals_;
    stop();
}

FormatOptions Runtime::format_options() {
    const bool to_file = is_to_regular_file();
    const Output::Target target = output_->target();
    return {format_,
            options_.pace,
            !to_file && target.is_terminal,
            !to_file && target.wants_color,
            to_file || target.has_content,
            options_.rows_only,
            options_.style,
            to_file,
            [this] { return loop_.wall_time(); },
            [this](WallTime time) { note_time(time); }};
}

Result<> Runtime::could_expect(const std::function<std::vector<TagInfo>()>& tags) {
    if (!shows_scans(format_))
        return {};
    const std::vector<TagInfo> list = tags();
    if (list.empty())
        return fail("--format {} shows tags, and no master port has any; name the values with [[port.tag]]",
                    format_names[static_cast<std::size_t>(format_)]);
    std::string unused;
    const auto trial = make_formatter(format_options(), unused);
    if (Result<> expected = trial->expect(list); !expected)
        return expected;
    if (!formatter_->heading().empty() && trial->heading() != formatter_->heading() && !(file_ && options_.rolls))
        return fail("the tags have changed, and --format wide cannot change its columns; restart, with another "
                    "file or with --roll");
    return {};
}

Result<> Runtime::expect(const std::function<std::vector<TagInfo>()>& tags) {
    const bool is_first = formatter_->heading().empty();
    if (Result<> possible = could_expect(tags); !possible)
        return possible;
    if (options_.rolls && !is_first) {
        // The rows that are still held belong under the old heading.
        formatter_->finish({});
        write_file();
    }
    if (Result<> expected = sorts_scans(format_) ? formatter_->expect(tags()) : Result<>(); !expected)
        return expected;
    if (file_)
        return file_->write("", formatter_->heading(), loop_.wall_time());
    if ((format_ != Format::wide && format_ != Format::csv) || !is_first || !output_->target().has_content)
        return {};
    const Result<std::string> preface =
        check_heading(process_->files(), "/proc/self/fd/1", "the file on standard output", formatter_->heading(),
                      "give another file, or use poll -o FILE --roll");
    if (format_ == Format::csv) {
        // The header may be the user's own.
        if (!preface)
            say("the file on standard output has another header than these records; -o FILE would refuse it");
        return {};
    }
    if (!preface)
        return preface.error();
    print(*preface);
    return {};
}

void Runtime::record(const Transaction& transaction) {
    if (options_.stamps_time && !transaction.time) {
        Transaction stamped = transaction;
        stamped.time = loop_.wall_time();
        return record(stamped);
    }
    if (options_.shows_only_tags && transaction.command && !transaction.planned) {
        Transaction planned = transaction;
        planned.planned = true;
        return record(planned);
    }
    note_time(transaction.time);
    formatter_->record(transaction);
    if (transaction.status == Status::ok && is_write(transaction.function) && !shows_scans(format_))
        note_irreplaceable();
    recorded();
}

void Runtime::record(const TagReading& tag) {
    if (options_.stamps_time && !tag.time) {
        TagReading stamped = tag;
        stamped.time = loop_.wall_time();
        return record(stamped);
    }
    note_time(tag.time);
    formatter_->record(tag);
    recorded();
}

void Runtime::record(const Row& row) {
    formatter_->record(row);
    if (!row.json_only)
        note_irreplaceable();
    recorded();
}

/// Text goes to the file of its own time, and not of the time at which it is written.
void Runtime::note_time(std::optional<WallTime> time) {
    if (!time && format_ == Format::influx && !std::exchange(has_said_timeless_, true))
        say("warning: these records have no times, so InfluxDB would keep only the last of each series");
    if (!file_ || !time ||
        std::chrono::floor<std::chrono::seconds>(*time) == std::chrono::floor<std::chrono::seconds>(text_time_))
        return;
    if (file_->path_at(*time) != file_->path_at(text_time_))
        write_file();
    text_time_ = *time;
}

void Runtime::note_irreplaceable() {
    if (!options_.never_drops || file_)
        return;
    irreplaceable_.push_back(output_->taken() + output_->backlog());
    ++unflushed_;
}

void Runtime::print(std::string_view text) {
    (file_ ? for_file_ : output_->buffer()) += text;
    recorded();
}

void Runtime::recorded() {
    if (formatter_->stale())
        redrawer_.set(next_redraw_);
    else
        flusher_.soon();
    if (output_->congested())
        flush();
}

void Runtime::write_file() {
    if (file_ && file_state_ && !for_file_.empty())
        file_state_ = file_->write(for_file_, formatter_->heading(), text_time_);
    for_file_.clear();
    if (!file_state_)
        stop();
}

std::size_t Runtime::backlog() const {
    std::size_t total = 0;
    for (const Stream& stream : streams_)
        total += stream.output->error() == 0 ? stream.output->backlog() : 0;
    return total;
}

bool Runtime::flush() {
    write_file();
    bool is_congested = false;
    for (const Stream& stream : streams_) {
        stream.output->flush();
        is_congested |= stream.output->congested();
    }
    if (is_congested || backlog() == 0)
        set_congested(is_congested);
    if (output_->error() != 0)
        return false;
    while (!irreplaceable_.empty() && irreplaceable_.front() <= output_->taken())
        irreplaceable_.pop_front();
    unflushed_ = 0;
    return static_cast<bool>(file_state_);
}

void Runtime::set_congested(bool congested) {
    if (std::exchange(congested_, congested) != congested && on_congestion_)
        on_congestion_(congested);
}

void Runtime::output_changed() {
    const auto has_failed = [this](const Stream& stream) {
        const int error = stream.output->error();
        return error != 0 && !(error == EPIPE && options_.outlives_reader && stream.output.get() == output_);
    };
    if (finishing_ || std::ranges::any_of(streams_, has_failed))
        stop();
    else if (backlog() == 0)
        set_congested(false);
}

void Runtime::on_reload(std::function<void()> handler) {
    loop_.on_signal(SIGHUP, [this, handler = std::move(handler), had_terminal = is_terminal(STDERR_FILENO)] {
        if (had_terminal && !is_terminal(STDERR_FILENO))
            return note_signal();
        flush();
        handler();
    });
}

void Runtime::run() {
    while (!ended_)
        loop_.run();
}

void Runtime::set_limit(std::optional<Duration> limit) {
    deadline_.set(limit ? loop_.now() + *limit : never);
}

void Runtime::stop() {
    ended_ = true;
    loop_.stop();
}

int Runtime::finish_job(int status) {
    if (!interrupted() && !has_reached_limit_)
        return finish(status);
    say("stopped before the job was done");
    return finish(found_failure);
}

int Runtime::finish(int status) {
    finishing_ = true;
    on_congestion_ = {};
    redrawer_.set(never);
    formatter_->finish(output_->screen());
    await_readers();
    const bool has_lost = report_losses();
    process_->finish_messages();
    return has_lost ? found_failure : status;
}

void Runtime::await_readers() {
    for (flush(); backlog() > 0 && signals_ < 2; flush()) {
        const std::size_t before = backlog();
        const bool impatient = interrupted() && !options_.never_drops;
        if (interrupted() && options_.never_drops)
            say("waiting for the reader to take the last records; a second signal gives up");
        set_limit(impatient ? std::optional(stalled_reader_grace) : std::nullopt);
        loop_.run();
        if (impatient && backlog() == before)
            return;
    }
}

/// A reader that has left has had enough, unless it leaves behind what nothing will repeat.
bool Runtime::report_losses() {
    std::vector<std::string> losses;
    if (!file_state_)
        losses.push_back(file_state_.error().message);
    for (const auto& [output, name] : streams_) {
        if (output->error() != 0 && output->error() != EPIPE)
            losses.push_back(fmt::format("cannot write to {}: {}", name, error_text(output->error())));
        else if (output->error() == 0 && output->backlog() > 0)
            losses.push_back(fmt::format("{} bytes of records were never read from {}", output->backlog(), name));
    }
    irreplaceable_.resize(irreplaceable_.size() - unflushed_);
    if (const auto unread =
            std::ranges::count_if(irreplaceable_, [this](std::uint64_t end) { return end > output_->taken(); });
        unread > 0)
        losses.push_back(fmt::format("lost the records of {} that had been acknowledged",
                                     counted(static_cast<std::size_t>(unread), "write")));
    for (const std::string& loss : losses)
        say(loss);
    return !losses.empty();
}

} // namespace mcm
