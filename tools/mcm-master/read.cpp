#include "engine/master/schedule.hpp"
#include "engine/survey/decodings.hpp"
#include "mcm-master/by_name.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "mcm-master/place.hpp"

namespace mcm {
namespace {

class ReadCommand final : public OneShot {
public:
    ReadCommand()
        : OneShot("read", "Read registers or bits",
                  {"mcm-master read tcp://127.0.0.1:1502 40001 10",
                   "mcm-master read rtu:/dev/ttyUSB0,9600,8N1 hr:256 --unit 7 --type f32 --order CDAB"},
                  true) {
        argument("ADDRESS", places_, cli::any_text,
                 "hr:N, ir:N, coil:N, di:N, a reference such as 40001, file:F:N or fifo:N, each perhaps followed "
                 "by a COUNT of "
                 "values (1). With a file, tags' names or patterns")
            .needed()
            .offering(cli::Hint::tag);
        add_unit_option();
        add_type_options(true);
        option("--interval", "TIME", interval_, parse_duration, "Read again and again, and mark what changes");
        cli::add_for(*this, limit_);
        flag("--list", lists_, "With a file: print the names that match, and read nothing");
        option("--max-count", "N", max_count_, cli::number_in<std::size_t>(1, 2000),
               "The most registers or bits in one request")
            .under(cli::Group::devices);
        add_link_options();
    }

    int run() override {
        if (limit_ && !interval_)
            throw StartError("--for goes with --interval");
        if (names_file())
            return read_tags();
        take_endpoint();
        if (lists_)
            throw StartError("--list gives the names in a file, and an endpoint has none");
        if (endpoint_.is_broadcast(unit_, link_.quirks()))
            throw StartError("unit 0 is a broadcast, which nobody answers; give the unit to read from, or for a "
                             "device that does answer, --quirk unit-zero");
        std::vector<Watched> reads;
        for (const Span& span : spans())
            for (const Request& request : plan(span))
                reads.push_back({request, span, {}});

        Runtime runtime(
            {.format = link_.format, .pace = interval_ ? Pace::polling : Pace::batch, .rows_only = all_types_});
        runtime.set_limit(limit_);
        const bool failed = !watch(runtime, reads);
        if (!interval_)
            return runtime.finish_job(failed ? found_failure : success);
        return runtime.finish(failed && !runtime.interrupted() ? found_failure : success);
    }

private:
    struct Span : Place {
        std::optional<std::size_t> count;
    };

    /// A request, and what it last read.
    struct Watched {
        Request request;
        Span span;
        WordBuffer values;
    };

    int read_tags() const {
        Config config = load_masters();
        const std::vector<NamedTag> tags = find_tags(config, places_);
        for (Port& port : config.ports)
            port.master.max_count = std::min(port.master.max_count, static_cast<int>(max_count_));
        if (!lists_)
            return read_by_name(config, tags, {link_.format, link_.trace, interval_, limit_});
        Runtime runtime({});
        for (const NamedTag& named : tags)
            runtime.print(printable(named.tag->name) + '\n');
        return runtime.finish(success);
    }

    static std::size_t count_in(const std::string& text) {
        if (text.size() >= 5 && text.front() != '1' && parse_reference(text))
            say(fmt::format("{} is taken as a count; to read that address too, write {}", text,
                            format_address(*parse_reference(text))));
        return require(cli::number_in<std::size_t>(1, 65536)(text), "COUNT");
    }

    /// A number after an address is its count. Among three or more, one that could be a reference is that.
    std::vector<Span> spans() const {
        std::vector<Span> result;
        for (const std::string& text : places_) {
            const bool second_reference = places_.size() > 2 && text.size() >= 5 && parse_reference(text);
            if (!result.empty() && !result.back().count && text.find(':') == std::string::npos && !second_reference)
                result.back().count = count_in(text);
            else
                result.push_back({require(parse_place(text)), {}});
        }
        if (all_types_ && link_.quirks().has(Quirk::wide_registers))
            throw StartError("--type all needs one word to a register; with that quirk, give one type");
        if (all_types_ && (interval_ || enron_ || order_))
            throw StartError("--type all shows every order of one read; leave out --interval, --order and --enron");
        return result;
    }

    /// False if any read failed.
    bool watch(Runtime& runtime, std::vector<Watched>& reads) const {
        BlockingClient client(runtime, port_for(endpoint_), link_.trace);
        bool all_ok = true;
        bool is_first_pass = true;
        for (Instant due = runtime.loop().now(); is_first_pass || client.wait_until(due);) {
            const Instant started = runtime.loop().now();
            for (Watched& each : reads) {
                const Answer answer = ask(client, each);
                // What --for has left unread is reported, as having failed.
                if (runtime.has_ended() && !(is_first_pass && runtime.has_reached_limit()))
                    return all_ok;
                all_ok &= show(runtime, answer, each, static_cast<std::size_t>(&each - reads.data()));
                if (!all_ok && !interval_)
                    return false;
            }
            if (!interval_)
                break;
            is_first_pass = false;
            due = next_due(due, *interval_, started);
        }
        return all_ok;
    }

    Answer ask(BlockingClient& client, const Watched& read) const {
        Answer answer = client.ask(read.request);
        // The four registers that every type needs were our choice, and the device may have fewer.
        for (std::size_t count = 2; all_types_ && !read.span.count && !read.span.file && !read.span.is_fifo &&
                                    count > 0 && answer.outcome.answered() && !answer.outcome.ok();
             --count)
            answer = client.ask(read_request(unit_, read.span.address.table, read.span.address.offset, count));
        return answer;
    }

    bool show(Runtime& runtime, const Answer& answer, Watched& read, std::size_t line) const {
        const Address first{read.span.address.table, word_at(answer.request.pdu.bytes(), read.span.file ? 5 : 1)};
        if (all_types_ && answer.outcome.ok()) {
            for (const Row& row : decoding_rows({first, answer.values}))
                runtime.record(row);
            return true;
        }
        const Codec codec = codec_for(first);
        const bool typed = type_ || enron_ || order_.value_or(Order::abcd) != Order::abcd;
        std::vector<Value> decoded;
        for (std::size_t at = 0; typed && at + codec.type.words() <= answer.values.size();
             at += codec.type.words()) {
            const auto value = codec.decode(Words(answer.values).subspan(at, codec.type.words()));
            decoded.push_back(value ? *value : Value());
        }
        if (typed && read.span.is_fifo && answer.values.size() % codec.type.words() != 0)
            say(fmt::format("the queue has {}, so its end is not a whole {}",
                            counted(answer.values.size(), "register"), format_type(codec.type)));
        // A failed read keeps its lines, empty, so that no later value moves into their place.
        if (const auto fields = parse_request(answer.request.pdu.bytes());
            interval_ && !answer.outcome.ok() && runtime.format() == Format::values && fields && fields->read)
            runtime.print(
                std::string(fields->read->count * std::size_t{enron_ ? 2U : 1U} / codec.type.words(), '\n'));
        Row extra;
        if (answer.outcome.ok() && !read.values.empty())
            extra.flag("changed", read.values != answer.values);
        if (answer.outcome.ok())
            read.values = answer.values;
        return report(runtime, answer, [&](const Answer& /*answer*/, Transaction& record) {
            record.values = answer.values;
            record.decoded = decoded;
            record.line = line;
            extra.fields.insert(extra.fields.end(), record.extra.begin(), record.extra.end());
            record.extra = extra.fields;
        });
    }

    /// As many requests as it takes, with no value split between two.
    std::vector<Request> plan(const Span& span) const {
        const Codec codec = codec_for(span.address);
        if ((span.is_fifo && span.count) || ((span.file || span.is_fifo) && (enron_ || all_types_)))
            throw StartError(
                "a file or a queue takes neither --enron nor --type all, and a queue has its own count");
        if (span.is_fifo)
            return {{0, unit_, Pdu().add_byte(number(Function::read_fifo)).add_word(span.address.offset)}};
        const std::size_t count =
            span.count.value_or(all_types_ ? std::clamp<std::size_t>(table_size - span.address.offset, 1,
                                                                     std::min<std::size_t>(4, max_count_))
                                           : 1);
        Operation read{unit_, read_function(span.address.table), 0, 0, enron_ ? Width::enron : Width::word};
        const std::size_t each = codec.type.words() / read.words_per_count();
        const std::size_t per_request =
            std::min(span.file ? most_file_read : read.max_count(), max_count_) / each * each;
        const std::size_t end = span.address.offset + count * each;
        if (per_request == 0)
            throw StartError(
                fmt::format("one {} takes {} registers, more than a request may have, and a value is never split",
                            format_type(codec.type), each));
        if (end > span.end())
            throw StartError(fmt::format("{} from {} run past address {}; lower COUNT", counted(count, "value"),
                                         span.file ? "that record" : format_address(span.address), span.end() - 1));
        std::vector<Request> requests;
        for (std::size_t first = span.address.offset; first < end; first += per_request) {
            read.address = static_cast<std::uint16_t>(first);
            read.count = static_cast<std::uint16_t>(std::min(per_request, end - first));
            requests.push_back(
                {0, unit_,
                 span.file ? encode_file_request({*span.file, read.address, read.count}) : encode_request(read),
                 read.width});
        }
        return requests;
    }

    std::vector<std::string> places_;
    std::optional<Duration> interval_;
    std::optional<Duration> limit_;
    bool lists_ = false;
    std::size_t max_count_ = 2000;
};

} // namespace

std::unique_ptr<cli::Command> read_command() {
    return std::make_unique<ReadCommand>();
}

} // namespace mcm
