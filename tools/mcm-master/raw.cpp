#include "mcm-master/commands.hpp"
#include "mcm-master/one_shot.hpp"

namespace mcm {
namespace {

class RawCommand final : public OneShot {
public:
    RawCommand()
        : OneShot("raw", "Send any PDU and print the reply",
                  {"mcm-master raw tcp://127.0.0.1:1502 '03 00 10 00 02'",
                   "mcm-master raw rtu:/dev/ttyUSB0 2B0E0100 --unit 7"}) {
        argument("HEX", parts_, parse_hex, "The function code and its data, without unit or CRC").needed();
        add_unit_option();
        add_link_options();
    }

    int run() override {
        take_endpoint();
        ByteBuffer pdu;
        for (const ByteBuffer& part : parts_)
            append(pdu, part);
        if (pdu.empty() || pdu.size() > Pdu::max_size)
            throw StartError(fmt::format("a PDU has 1 to {} bytes, not {}", Pdu::max_size, pdu.size()));
        // A reply to a broadcast is shown if one comes, but none is needed.
        if (endpoint_.is_broadcast(unit_, link_.quirks())) {
            link_.named_quirks.emplace_back(Quirk::unit_zero);
            link_.retries = 0;
            accepts_silence_ = true;
        }
        const Request request{0, unit_, Pdu(pdu), Width::either};
        return run_request(request, [&](const Answer& answer, Transaction& record) {
            record.request = pdu;
            record.reply = answer.reply.empty() ? answer.heard : answer.reply;
            // In every format but JSON, the reply is what there is to see.
            if (chosen_format(link_.format) == Format::json)
                record.values = answer.values;
            record.enron = record.address && record.values.size() == record.count * 2;
        });
    }

private:
    std::vector<ByteBuffer> parts_;
};

} // namespace

std::unique_ptr<cli::Command> raw_command() {
    return std::make_unique<RawCommand>();
}

} // namespace mcm
