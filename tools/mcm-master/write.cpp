#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"

#include <bit>

namespace mcm {
namespace {

class WriteCommand final : public OneShot {
public:
    WriteCommand()
        : OneShot("write", "Write registers or coils",
                  {"mcm-master write tcp://127.0.0.1:1502 40001 1 2 3",
                   "mcm-master write tcp://127.0.0.1:1502 hr:10 -12.5 --type f32"}) {
        argument("ADDRESS", address_, parse_address, "hr:N, coil:N, or a reference such as 40001").needed();
        argument("VALUE", texts_, cli::any_text, "Numbers, on or off, or for a string its text").needed();
        add_type_options();
        static constexpr std::array<std::string_view, 5> functions{"5", "6", "15", "16", "22"};
        option("--function", "F", function_, cli::number_in<Function>(1, 127),
               "5, 6, 15, 16 or 22, in place of the shortest that serves")
            .offering(functions);
        add_link_options();
    }

    int run() override {
        if (!is_writable(address_.table))
            throw StartError(fmt::format(
                "{} is an input, which no function writes; give a holding register (hr:N) or a coil (coil:N)",
                format_address(address_)));
        const Codec codec = codec_for(address_);
        std::vector<Value> values;
        WordBuffer words;
        for (const std::string& text : texts_) {
            const auto value = codec.type.kind == ValueType::Kind::string ? Value(text) : parse_number(text);
            if (!value)
                throw StartError(fmt::format(
                    "{} is not a number; write it like 42, -1.5 or 0xFF, or give --type string:N", quote(text)));
            const WordBuffer encoded = require(codec.encode(*value));
            words.insert(words.end(), encoded.begin(), encoded.end());
            values.push_back(*codec.decode(encoded));
        }
        const bool one_bit = codec.type.mask() != 0;
        const Request request = one_bit ? bit_request(codec, words) : word_request(words);
        return run_requests({&request, 1}, [&](const Completion& completion, Transaction& record) {
            if (!completion.outcome.ok() || one_bit)
                return; // the rest of a masked register is unknown
            record.values = words;
            if (type_ || enron_)
                record.decoded = values;
        });
    }

private:
    Request bit_request(const Codec& codec, Words words) const {
        if (words.size() > 1 || function_.value_or(Function::mask_write_register) != Function::mask_write_register)
            throw StartError("bit:N writes one value, by function 22, so that the register's other bits stay");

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

    Address address_;
    std::vector<std::string> texts_;
    std::optional<Function> function_;
};

} // namespace

std::unique_ptr<cli::Command> write_command() {
    return std::make_unique<WriteCommand>();
}

} // namespace mcm
