#include "engine/master/schedule.hpp"
#include "engine/survey/decodings.hpp"
#include "mcm-master/by_name.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "mcm-master/place.hpp"

#include <cmath>

namespace mcm {
namespace {

/// Keeps the order in which they were typed. It is no vector, since that would make the option repeatable.
struct UnitList {
    std::vector<Unit> units;
};

Result<UnitList> parse_unit_list(const std::string& text) {
    UnitList list;
    for (const std::string_view part : split(text, ',')) {
        const Result<UnitSet> units = parse_units(part);
        if (!units)
            return units.error();
        for (std::size_t unit = 0; unit < units->size(); ++unit)
            if ((*units)[unit])
                list.units.push_back(static_cast<Unit>(unit));
    }
    return list;
}

Result<double> parse_scale(const std::string& text) {
    const double scale = parse_real(text).value_or(0);
    if (scale == 0 || !std::isfinite(scale))
        return fail("{} is no scale; give a number other than 0, such as 0.1", quote(text));
    return scale;
}

Result<std::string> parse_output(const std::string& text) {
    if (parse_real(text))
        return fail("that would write a file named {0}; give ./{0}, or for mbpoll's timeout --timeout {0}s",
                    printable(text));
    return text;
}

class ReadCommand final : public OneShot {
public:
    ReadCommand()
        : OneShot("read", "Read registers or bits",
                  {"mcm-master read tcp://127.0.0.1:1502 40001 10",
                   "mcm-master read rtu:/dev/ttyUSB0,9600,8N1 hr:256 --unit 7 --type f32 --order CDAB"},
                  true) {
        argument("ADDRESS", places_, cli::any_text,
                 "hr:N, ir:N, coil:N, di:N, a reference such as 40001, file:F:N or fifo:N, each perhaps followed "
                 "by a COUNT of values (1); or a range such as hr:0-9. With a file, tags' names or patterns")
            .needed()
            .offering(cli::Hint::tag);
        option("--unit", "LIST", unit_list_, parse_unit_list, "The device's unit (1), or several such as 1-12");
        add_type_options(true);
        option("--scale", "FACTOR", scale_, parse_scale, "Multiply each value by this");
        option("--expect", "CONDITION", expected_, Condition::parse,
               "Exit 1 unless every value is, say, '<253' or 10..20; 3 if one cannot be read")
            .only_once();
        option("--until", "CONDITION", awaited_, Condition::parse, "Read again and again until every value is so")
            .only_once();
        option("--interval", "TIME", interval_, parse_duration, "Read again and again, and mark what changes");
        cli::add_for(*this, limit_);
        option("-o,--output", "FILE", output_, parse_output, "Append the records to this file")
            .offering(cli::Hint::file);
        flag("--list", lists_, "With a file: print the names that match, and read nothing");
        option("--max-count", "N", max_count_, cli::number_in<std::size_t>(1, 2000),
               "The most registers or bits in one request")
            .under(cli::Group::devices);
        add_link_options();
    }

    int run() override {
        settle_options();
        if (names_file())
            return read_tags();
        take_endpoint();
        if (lists_)
            throw StartError("--list gives the names in a file, and an endpoint has none");
        std::vector<Watched> reads = plan_reads();

        Runtime runtime({.format = link_.format,
                         .pace = interval_ ? Pace::polling : Pace::batch,
                         .rows_only = all_types_,
                         .file = output_,
                         .outlives_reader = expectation_.has_value()});
        if (output_)
            require(runtime.expect([] { return std::vector<TagInfo>(); }));
        runtime.set_limit(limit_);
        const bool failed = !watch(runtime, reads);
        if (expectation_)
            return expectation_->finish(runtime);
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
        WordBuffer values{};
        /// How many values it gives, and the number of the first among those of all the requests.
        std::size_t count = 0;
        std::size_t first = 0;
    };

    void settle_options() {
        if (expected_ && (awaited_ || interval_))
            throw StartError("--expect makes one pass; to read again and again, give --until alone");
        if (awaited_)
            interval_ = interval_.value_or(1s);
        if (limit_ && !interval_)
            throw StartError("--for goes with --interval or --until");
        if (const std::optional<Condition> condition = expected_ ? expected_ : awaited_)
            expectation_.emplace(*condition, awaited_.has_value());
        if (output_ == "-")
            output_.reset();
        if (lists_ && (expectation_ || output_))
            throw StartError("--list reads nothing; leave out --expect, --until and -o");
        if ((all_types_ || shows_bits_) && (expectation_ || scale_))
            throw StartError("--scale, --expect and --until need one number; give a type such as f32 or bit:3");
        if (all_types_ && (output_ || (unit_list_ && unit_list_->units.size() > 1)))
            throw StartError("--type all shows one unit on standard output; leave out -o, and give one --unit");
        if (unit_list_)
            given_unit_ = unit_list_->units.front();
    }

    int read_tags() {
        if (scale_)
            throw StartError("with a file, each tag has its own scale; leave out --scale");
        Config config = load_masters();
        const std::vector<NamedTag> tags = require(find_tags(config, places_));
        for (Port& port : config.ports)
            port.master.max_count = std::min(port.master.max_count, static_cast<int>(max_count_));
        if (!lists_)
            return read_by_name(
                config, tags,
                {link_.format, link_.trace, interval_, limit_, output_, expectation_ ? &*expectation_ : nullptr});
        Runtime runtime({});
        for (const NamedTag& named : tags)
            runtime.print(printable(named.tag->name) + '\n');
        return runtime.finish(success);
    }

    Codec scaled_codec_for(Address address) const {
        Codec codec = codec_for(address);
        if (scale_ && !codec.type.is_number())
            throw StartError(
                fmt::format("{} is no number, and has no scale; leave out --scale", format_type(codec.type)));
        codec.scale = scale_.value_or(1);
        return codec;
    }

    std::vector<Watched> plan_reads() {
        const std::vector<Span> all = spans();
        const std::vector<Unit> units = unit_list_ ? unit_list_->units : std::vector{unit_};
        has_several_units_ = units.size() > 1;
        std::vector<Watched> reads;
        for (const Unit unit : units) {
            if (endpoint_.is_broadcast(unit, link_.quirks()))
                throw StartError(
                    "unit 0 is a broadcast, which nobody answers; give the unit to read from, or for a "
                    "device that does answer, --quirk unit-zero");
            if (has_several_units_ && !endpoint_.route.empty())
                throw StartError("a route leads to one node; leave out --unit, or the route");
            for (const Span& span : all)
                for (Watched& read : plan(span, unit)) {
                    read.first = reads.empty() ? 0 : reads.back().first + reads.back().count;
                    announce(reads.emplace_back(std::move(read)));
                }
        }
        return reads;
    }

    void announce(const Watched& read) {
        if (!expectation_)
            return;
        if (read.span.is_fifo || link_.quirks().has(Quirk::wide_registers))
            throw StartError(
                "--expect and --until need a known number of values, which a queue or wide-registers lacks");
        const Codec codec = scaled_codec_for(read.span.address);
        const std::string place = read.span.file ? fmt::format("file:{}", *read.span.file)
                                                 : std::string(name_of(read.span.address.table));
        const std::string unit = has_several_units_ ? fmt::format("unit {}, ", number(read.request.unit)) : "";
        const std::size_t step = codec.type.words() / (enron_ ? 2 : 1);
        for (std::size_t index = 0; index < read.count; ++index)
            expectation_->add(
                fmt::format("{}{}:{}", unit, place, first_address(read.request, read.span).offset + index * step),
                codec);
    }

    static Address first_address(const Request& request, const Span& span) {
        return {span.address.table, word_at(request.pdu.bytes(), span.file ? 5 : 1)};
    }

    Span span_of_range(const std::string& text) const {
        const AddressRange range = require(parse_address_range(text));
        const Address first{range.table, static_cast<std::uint16_t>(range.first)};
        const ValueType type = codec_for(first).type;
        const std::size_t each = type.words() / (enron_ ? 2 : 1);
        const std::size_t registers = range.end - range.first;
        if (registers % each != 0)
            throw StartError(fmt::format("{} has {}, and each {} takes {}; end the range with a whole value",
                                         printable(text), counted(registers, "register"), format_type(type), each));
        return {{first}, registers / each};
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
            if (text.find('-', 1) != std::string::npos)
                result.push_back(span_of_range(text));
            else if (!result.empty() && !result.back().count && text.find(':') == std::string::npos &&
                     !second_reference)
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
    bool watch(Runtime& runtime, std::vector<Watched>& reads) {
        BlockingClient client(runtime, port_for(endpoint_), link_.trace);
        bool all_ok = true;
        for (Instant due = runtime.loop().now(); pass_ == 0 || client.wait_until(due); ++pass_) {
            const Instant started = runtime.loop().now();
            all_ok &= make_pass(runtime, client, reads);
            if (!interval_ || (expectation_ && expectation_->ends_the_wait()))
                break;
            due = next_due(due, *interval_, started);
        }
        return all_ok;
    }

    bool make_pass(Runtime& runtime, BlockingClient& client, std::vector<Watched>& reads) {
        UnitSet failed;
        for (Watched& each : reads) {
            // A single pass leaves a unit at its first failure.
            if (!interval_ && failed[number(each.request.unit)]) {
                keep_lines(runtime, each);
                continue;
            }
            const Answer answer = ask(client, each);
            // What --for has left unread is reported, as having failed.
            if (runtime.has_ended() && !(pass_ == 0 && runtime.has_reached_limit()))
                break;
            if (!show(runtime, answer, each, static_cast<std::size_t>(&each - reads.data())))
                failed.set(number(each.request.unit));
        }
        return failed.none();
    }

    Answer ask(BlockingClient& client, const Watched& read) const {
        try {
            Answer answer = client.ask(read.request);
            // The four registers that every type needs were our choice, and the device may have fewer.
            for (std::size_t count = 2; all_types_ && !read.span.count && !read.span.file && !read.span.is_fifo &&
                                        count > 0 && answer.outcome.answered() && !answer.outcome.ok();
                 --count)
                answer = client.ask(read_request(unit_, read.span.address.table, read.span.address.offset, count));
            return answer;
        } catch (const StartError& unusable_port) {
            if (!expectation_)
                throw;
            return {read.request, {Status::cannot_connect, unusable_port.what()}};
        }
    }

    /// A failed read keeps its lines, empty, so that no later value moves into their place.
    void keep_lines(Runtime& runtime, const Watched& read) const {
        if ((interval_ || has_several_units_) && runtime.format() == Format::values)
            runtime.print(std::string(read.count, '\n'));
    }

    std::vector<Value> decode(const Codec& codec, Words words) const {
        std::vector<Value> decoded;
        for (std::size_t at = 0; at + codec.type.words() <= words.size(); at += codec.type.words()) {
            const auto value = codec.decode(words.subspan(at, codec.type.words()));
            decoded.push_back(value ? *value : Value());
            if (shows_bits_)
                decoded.back() = bits_of_word(as_whole(decoded.back()).value_or(Whole()).magnitude);
        }
        return decoded;
    }

    bool show(Runtime& runtime, const Answer& answer, Watched& read, std::size_t line) {
        const Address first = first_address(answer.request, read.span);
        if (all_types_ && answer.outcome.ok()) {
            for (const Row& row : decoding_rows({first, answer.values}))
                runtime.record(row);
            return true;
        }
        const Codec codec = scaled_codec_for(first);
        const bool typed = type_ || enron_ || scale_ || codec.order != Order::abcd;
        const std::vector<Value> decoded =
            typed || expectation_ ? decode(codec, answer.values) : std::vector<Value>();
        if (typed && read.span.is_fifo && answer.values.size() % codec.type.words() != 0)
            say(fmt::format("the queue has {}, so its end is not a whole {}",
                            counted(answer.values.size(), "register"), format_type(codec.type)));
        for (std::size_t index = 0; expectation_ && index < read.count; ++index)
            expectation_->take(read.first + index, pass_, index < decoded.size() ? decoded[index] : Value());
        if (!answer.outcome.ok())
            keep_lines(runtime, read);
        Row extra;
        // With these, write --from knows which registers make one value.
        if (typed && answer.outcome.ok())
            extra.text("as", shows_bits_ ? "bits" : format_type(codec.type))
                .text("order", order_names[static_cast<std::size_t>(codec.order)]);
        if (scale_ && answer.outcome.ok())
            extra.add("scale", Value(*scale_));
        if (answer.outcome.ok() && !read.values.empty())
            extra.flag("changed", read.values != answer.values);
        if (answer.outcome.ok())
            read.values = answer.values;
        return report(runtime, answer, [&](const Answer& /*answer*/, Transaction& record) {
            record.values = answer.values;
            if (typed)
                record.decoded = decoded;
            record.line = line;
            extra.fields.insert(extra.fields.end(), record.extra.begin(), record.extra.end());
            record.extra = extra.fields;
        });
    }

    /// As many requests as it takes, with no value split between two.
    std::vector<Watched> plan(const Span& span, Unit unit) const {
        const Codec codec = scaled_codec_for(span.address);
        if ((span.is_fifo && span.count) || ((span.file || span.is_fifo) && (enron_ || all_types_)))
            throw StartError(
                "a file or a queue takes neither --enron nor --type all, and a queue has its own count");
        if (span.is_fifo)
            return {{{0, unit, Pdu().add_byte(number(Function::read_fifo)).add_word(span.address.offset)}, span}};
        const std::size_t count =
            span.count.value_or(all_types_ ? std::clamp<std::size_t>(table_size - span.address.offset, 1,
                                                                     std::min<std::size_t>(4, max_count_))
                                           : 1);
        Operation read{unit, read_function(span.address.table), 0, 0, enron_ ? Width::enron : Width::word};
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
        std::vector<Watched> reads;
        for (std::size_t first = span.address.offset; first < end; first += per_request) {
            read.address = static_cast<std::uint16_t>(first);
            read.count = static_cast<std::uint16_t>(std::min(per_request, end - first));
            const Pdu pdu =
                span.file ? encode_file_request({*span.file, read.address, read.count}) : encode_request(read);
            reads.push_back({.request = {0, unit, pdu, read.width}, .span = span, .count = read.count / each});
        }
        return reads;
    }

    std::vector<std::string> places_;
    std::optional<Duration> interval_;
    std::optional<Duration> limit_;
    std::optional<UnitList> unit_list_;
    std::optional<double> scale_;
    std::optional<Condition> expected_;
    std::optional<Condition> awaited_;
    std::optional<std::string> output_;
    bool lists_ = false;
    std::size_t max_count_ = 2000;

    bool has_several_units_ = false;
    std::optional<Expectation> expectation_;
    std::uint64_t pass_ = 0;
};

} // namespace

std::unique_ptr<cli::Command> read_command() {
    return std::make_unique<ReadCommand>();
}

} // namespace mcm
