#include "io/files/files.hpp"
#include "mcm-master/by_name.hpp"
#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"
#include "mcm-master/place.hpp"
#include "mcm-master/write_from.hpp"

#include <bit>

namespace mcm {
namespace {

class WriteCommand final : public OneShot {
public:
    WriteCommand()
        : OneShot("write", "Write registers or coils",
                  {"mcm-master write tcp://127.0.0.1:1502 40001 1 2 3",
                   "mcm-master write tcp://127.0.0.1:1502 hr:10 -12.5 --type f32"},
                  true) {
        argument("ADDRESS", place_, cli::any_text,
                 "hr:N, coil:N, a reference such as 40001, or file:F:N; with a file, a tag's name")
            .offering(cli::Hint::tag);
        argument("VALUE", texts_, cli::any_text,
                 "Numbers, on or off, a string's text, or a name from a tag's enum. With a file, more names and "
                 "values may follow");
        option("--from", "SAVED", saved_, cli::any_text,
               "Restore what read printed: write what differs, and read it back")
            .offering(cli::Hint::file)
            .only_once();
        flag("--dry-run", is_dry_run_, "With --from: only compare, and exit 1 if anything differs");
        add_unit_option();
        add_type_options();
        static constexpr std::array<std::string_view, 5> functions{"5", "6", "15", "16", "22"};
        option("--function", "F", function_, cli::number_in<Function>(1, 127),
               "5, 6, 15, 16 or 22, in place of the shortest that serves")
            .offering(functions);
        add_link_options();
    }

    int run() override {
        if (saved_)
            return restore(*saved_);
        if (is_dry_run_)
            throw StartError("--dry-run goes with --from");
        if (texts_.empty())
            throw StartError(
                fmt::format("{} is missing; usage: mcm-master write ENDPOINT ADDRESS VALUE..., or --from SAVED",
                            place_.empty() ? "ADDRESS" : "VALUE"));
        if (names_file())
            return write_tags();
        take_endpoint();
        const Place place = require(parse_place(place_));
        address_ = place.address;
        if (place.is_fifo)
            throw StartError("no function writes a FIFO queue");
        if (!is_writable(address_.table))
            throw StartError(fmt::format(
                "{} is an input, which no function writes; give a holding register (hr:N) or a coil (coil:N)",
                format_address(address_)));
        const Codec codec = codec_for(address_);
        std::vector<Value> values;
        WordBuffer words;
        for (const std::string& text : texts_) {
            const auto value = codec.type.is_text() ? Value(text) : parse_number(text);
            if (!value)
                throw StartError(fmt::format(
                    "{} is not a number; write it like 42, -1.5 or 0xFF, or give --type string:N", quote(text)));
            const WordBuffer encoded = require(codec.encode(*value));
            words.insert(words.end(), encoded.begin(), encoded.end());
            values.push_back(*codec.decode(encoded));
        }
        const bool one_bit = codec.type.mask() != 0;
        const Request request = place.file ? file_request(place, codec, words)
                                : one_bit  ? bit_request(codec, words)
                                           : word_request(words);
        return run_request(request, [&](const Answer& answer, Transaction& record) {
            if (!answer.outcome.ok() || one_bit)
                return; // the rest of a masked register is unknown
            record.values = words;
            if (type_ || enron_)
                record.decoded = values;
        });
    }

private:
    int write_tags() const {
        if (function_)
            throw StartError("a tag is written by the function that its type and its device's quirks call for; "
                             "leave out --function");
        if (texts_.size() % 2 == 0)
            throw StartError(
                "a tag takes one value; give NAME VALUE for each, and put quotes around a value that has blanks");
        const Config config = load_masters();
        std::vector<NamedValue> values;
        for (std::size_t at = 0; at < texts_.size(); at += 2)
            values.push_back({one_tag(config, at == 0 ? place_ : texts_[at - 1]), texts_[at]});
        return write_by_name(values, link_.format, link_.trace);
    }

    static NamedTag one_tag(const Config& config, const std::string& name) {
        const std::vector<NamedTag> tags = require(find_tags(config, {&name, 1}));
        if (tags.front().tag->name != name)
            throw StartError(fmt::format("a write goes to one tag; give its whole name, such as {}",
                                         quote(tags.front().tag->name)));
        if (tags.size() > 1)
            throw StartError(fmt::format("several ports have a tag {}; give --port {} or --port {}", quote(name),
                                         printable(tags[0].port->name), printable(tags[1].port->name)));
        return tags.front();
    }

    int restore(const std::string& saved) {
        if (!place_.empty() || type_ || order_ || enron_ || function_)
            throw StartError(
                "with --from, the saved records give the places, the types and the values; leave those out");
        if (link_.format && sorts_scans(*link_.format))
            throw StartError("that format cannot show differences; use table, json or csv");
        cli::require_one_stdin(source_, saved);
        const std::string text = require(read_file(saved, max_backup_bytes));
        if (names_file()) {
            const std::optional<Unit> unit = std::exchange(given_unit_, std::nullopt);
            const Config config = load_masters();
            return write_from(require(read_backup(text, config, unit), display_name(saved)), config.profile(),
                              link_, is_dry_run_);
        }
        take_endpoint();
        Port port = port_for(endpoint_);
        return write_from(require(read_backup(text, port, given_unit_), display_name(saved)), generic_profile(),
                          link_, is_dry_run_);
    }

    Request file_request(const Place& place, const Codec& codec, const WordBuffer& words) const {
        if (function_ || enron_ || codec.type.mask() != 0)
            throw StartError(
                "a file is written in whole records, by function 21; leave out --function, --enron or that --type");
        if (words.size() > most_file_write || address_.offset + words.size() > place.end())
            throw StartError(fmt::format(
                "function 21 writes at most {} records, up to record 9999; split the write", most_file_write));
        return {0, unit_,
                encode_file_request(
                    {place.file.value(), address_.offset, static_cast<std::uint16_t>(words.size()), words})};
    }

    Request bit_request(const Codec& codec, Words words) const {
        if (words.size() > 1 || function_.value_or(Function::mask_write_register) != Function::mask_write_register)
            throw StartError(
                fmt::format("{} writes one value, by function 22, so that the register's other bits stay",
                            format_type(codec.type)));

        return {0, unit_, encode_mask_write(address_.offset, codec.wire_mask(), words.front())};
    }

    Request word_request(Words words) const {
        const Function single = write_function(address_.table, false);
        const Function multiple = write_function(address_.table, true);
        Operation write{unit_,
                        function_.value_or(words.size() == 1 && (holds_bits(address_.table) ||
                                                                 !link_.quirks().has(Quirk::write_by_16))
                                               ? single
                                               : multiple),
                        address_.offset, 0, enron_ ? Width::enron : Width::word};
        const std::size_t count = words.size() / write.words_per_count();
        if (write.function != single && write.function != multiple)
            throw StartError(fmt::format("function {} does not write these values to {}; use {} or {}",
                                         number(write.function), format_address(address_), number(single),
                                         number(multiple)));
        // Split, a write could fail half done.
        if (count > write.max_count())
            throw StartError(fmt::format(
                "function {} writes at most {}, not {}; {}", number(write.function),
                counted(write.max_count(), write.on_bits() ? "coil" : "register"), count,
                write.function == single ? fmt::format("use --function {}", number(multiple)) : "split the write"));
        if (address_.offset + count > table_size)
            throw StartError(fmt::format("the values run past address 65535 from {}", format_address(address_)));
        write.count = static_cast<std::uint16_t>(count);
        return {0, unit_, encode_request(write, words), write.width};
    }

    std::string place_;
    Address address_;
    std::vector<std::string> texts_;
    std::optional<Function> function_;
    std::optional<std::string> saved_;
    bool is_dry_run_ = false;
};

} // namespace

std::unique_ptr<cli::Command> write_command() {
    return std::make_unique<WriteCommand>();
}

} // namespace mcm
