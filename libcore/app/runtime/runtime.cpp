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

} // namespace

Format chosen_format(std::optional<Format> wish) {
    return wish.value_or(usual_format(is_terminal(STDOUT_FILENO)));
}

Runtime::Runtime(const Options& options, std::unique_ptr<Process> process)
    : options_(options), process_(std::move(process)), loop_(process_->loop()),
      output_(process_->open_output([this] { output_changed(); })),
      format_(options.format.value_or(usual_format(!options.file && output_->target().is_terminal))),
      formatter_(make_formatter(format_options(), options.file ? for_file_ : output_->buffer())),
      flusher_(loop_, [this] { flush(); }), redrawer_(loop_,
                                                      [this] {
                                                          next_redraw_ = loop_.now() + redraw_pause;
                                                          formatter_->redraw(output_->screen());
                                                          flush();
                                                      }),
      deadline_(loop_, [this] { stop(); }) {
    if (options.file)
        file_.emplace(process_->files(), *options.file, options.style.local_time, format_ == Format::prometheus);
    for (const int signal : {SIGINT, SIGTERM})
        loop_.on_signal(signal, [this] {
            ++signals_;
            stop();
        });
}

FormatOptions Runtime::format_options() const {
    const bool to_file = options_.file.has_value();
    const Output::Target target = output_->target();
    return {format_,
            options_.pace,
            !to_file && target.is_terminal,
            !to_file && target.wants_color,
            to_file || target.has_content,
            options_.rows_only,
            options_.style,
            to_file};
}

Result<> Runtime::could_expect(const std::function<std::vector<TagInfo>()>& tags) const {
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
    if (!formatter_->heading().empty() && trial->heading() != formatter_->heading())
        return fail(
            "the tags have changed, and --format wide cannot change its columns; restart, with another file");
    return {};
}

Result<> Runtime::expect(const std::function<std::vector<TagInfo>()>& tags) {
    const bool is_first = formatter_->heading().empty();
    if (Result<> possible = could_expect(tags); !possible)
        return possible;
    if (Result<> expected = shows_scans(format_) ? formatter_->expect(tags()) : Result<>(); !expected)
        return expected;
    if (file_)
        return file_->write("", formatter_->heading(), loop_.wall_time());
    if ((format_ != Format::wide && format_ != Format::csv) || !is_first || !output_->target().has_content)
        return {};
    const Result<std::string> preface =
        check_heading(process_->files(), "/proc/self/fd/1", "the file on standard output", formatter_->heading());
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
        formatter_->record(stamped);
    } else {
        formatter_->record(transaction);
    }
    recorded();
}

void Runtime::record(const TagReading& tag) {
    TagReading stamped = tag;
    if (options_.stamps_time && !tag.time)
        stamped.time = loop_.wall_time();
    formatter_->record(stamped);
    recorded();
}

void Runtime::record(const Row& row) {
    formatter_->record(row);
    recorded();
}

void Runtime::print(std::string_view text) {
    output_->buffer() += text;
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

bool Runtime::flush() {
    if (file_ && file_state_ && !for_file_.empty())
        file_state_ = file_->write(for_file_, formatter_->heading(), loop_.wall_time());
    for_file_.clear();
    if (!file_state_)
        stop();
    output_->flush();
    if (output_->congested() || output_->backlog() == 0)
        set_congested(output_->congested());
    return output_->error() == 0 && file_state_;
}

void Runtime::set_congested(bool congested) {
    if (std::exchange(congested_, congested) != congested && on_congestion_)
        on_congestion_(congested);
}

void Runtime::output_changed() {
    if (output_->error() != 0 || finishing_)
        stop();
    else
        set_congested(false);
}

void Runtime::on_reload(std::function<void()> handler) {
    loop_.on_signal(SIGHUP, [this, handler = std::move(handler), had_terminal = is_terminal(STDERR_FILENO)] {
        if (had_terminal && !is_terminal(STDERR_FILENO))
            return stop();
        flush();
        if (file_)
            file_->close();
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

int Runtime::finish(int status) {
    status = finish_output(status);
    process_->finish_messages();
    return status;
}

int Runtime::finish_output(int status) {
    finishing_ = true;
    on_congestion_ = {};
    redrawer_.set(never);
    formatter_->finish(output_->screen());
    while (flush() && output_->backlog() > 0 && signals_ < 2) {
        const std::size_t before = output_->backlog();
        const bool impatient = interrupted() && !options_.never_drops;
        if (interrupted() && options_.never_drops)
            say("waiting for the reader to take the last records; a second signal gives up");
        set_limit(impatient ? std::optional(stalled_reader_grace) : std::nullopt);
        loop_.run();
        if (impatient && output_->backlog() == before)
            return status;
    }
    if (!file_state_) {
        say(file_state_.error().message);
        return found_failure;
    }
    if (output_->error() == EPIPE)
        return status; // the reader has had enough
    if (output_->error() != 0)
        say(fmt::format("cannot write to standard output: {}", error_text(output_->error())));
    else if (output_->backlog() > 0)
        say(fmt::format("{} bytes of records were never read", output_->backlog()));
    else
        return status;
    return found_failure;
}

} // namespace mcm
