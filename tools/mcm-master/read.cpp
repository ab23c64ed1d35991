#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"

namespace mcm {
namespace {

class ReadCommand final : public OneShot {
public:
    ReadCommand()
        : OneShot("read", "Read registers or bits",
                  {"mcm-master read tcp://127.0.0.1:1502 40001 10",
                   "mcm-master read rtu:/dev/ttyUSB0,9600,8N1 hr:256 --unit 7 --type f32 --order CDAB"}) {
        argument("ADDRESS", address_, parse_address, "hr:N, ir:N, coil:N, di:N, or a reference such as 40001")
            .needed();
        argument("COUNT", count_, cli::number_in<std::size_t>(1, 65536), "How many values of the type (1)");
        add_type_options();
        option("--max-count", "N", max_count_, cli::number_in<std::size_t>(1, 2000),
               "The most registers or bits in one request");
        add_link_options();
    }

    int run() override {
        if (endpoint_.is_broadcast(unit_, link_.quirks()))
            throw StartError("unit 0 is a broadcast, which nobody answers; give the unit to read from, or for a "
                             "device that does answer, --quirk unit-zero");
        const Codec codec = codec_for(address_);
        const bool typed = type_ || enron_ || order_ != Order::abcd;
        WordBuffer values;
        std::vector<Value> decoded;
        return run_requests(plan(codec), [&](const Completion& completion, Transaction& record) {
            if (!completion.outcome.ok())
                return;
            reply_values(completion.request.pdu.bytes(), completion.reply, values);
            decoded.clear();
            for (std::size_t at = 0; typed && at + codec.type.words() <= values.size(); at += codec.type.words()) {
                const auto value = codec.decode(Words(values).subspan(at, codec.type.words()));
                decoded.push_back(value ? *value : Value());
            }
            record.values = values;
            record.decoded = decoded;
        });
    }

private:
    /// As many requests as it takes, with no value split between two.
    std::vector<Request> plan(const Codec& codec) const {
        Operation read{unit_, read_function(address_.table), 0, 0, enron_ ? Width::enron : Width::word};
        const std::size_t each = codec.type.words() / read.words_per_count();
        const std::size_t per_request = std::min(read.max_count(), max_count_) / each * each;
        const std::size_t end = address_.offset + count_ * each;
        if (per_request == 0)
            throw StartError(
                fmt::format("one {} takes {} registers, more than a request may have, and a value is never split",
                            format_type(codec.type), each));
        if (end > table_size)
            throw StartError(fmt::format("{} from {} run past address 65535; lower COUNT", counted(count_, "value"),
                                         format_address(address_)));
        std::vector<Request> requests;
        for (std::size_t first = address_.offset; first < end; first += per_request) {
            read.address = static_cast<std::uint16_t>(first);
            read.count = static_cast<std::uint16_t>(std::min(per_request, end - first));
            requests.push_back({0, unit_, encode_request(read), read.width});
        }
        return requests;
    }

    Address address_;
    std::size_t count_ = 1;
    std::size_t max_count_ = 2000;
};

} // namespace

std::unique_ptr<cli::Command> read_command() {
    return std::make_unique<ReadCommand>();
}

} // namespace mcm
