#include "data/records/formatter.hpp"
#include "data/records/json_writer.hpp"

namespace mcm {
namespace {

class JsonFormatter final : public Formatter {
public:
    explicit JsonFormatter(std::string& out) : out_(out) {}

    void record(const Transaction& transaction) override {
        JsonObject object = start("transaction", transaction.time);
        object.text("port", transaction.port);
        object.text("link", transaction.link);
        object.text("client", transaction.client);
        object.text("server", transaction.server);
        if (transaction.command)
            object.number("command", *transaction.command);
        object.number("unit", number(transaction.unit));
        object.number("function", number(transaction.function));
        if (transaction.address) {
            object.text("table", name_of(transaction.address->table));
            object.number("address", transaction.address->offset);
            object.number("count", transaction.count);
        }
        if (transaction.db)
            object.number("db", *transaction.db);
        if (transaction.enron)
            object.key("enron") += "true";
        if (!transaction.values.empty())
            object.numbers("values", transaction.values);
        if (!transaction.decoded.empty())
            append_list(object.key("decoded"), transaction.decoded);
        if (!transaction.request.empty())
            object.text("request", to_hex(transaction.request));
        if (!transaction.reply.empty())
            object.text("reply", to_hex(transaction.reply));
        object.number("status", code(transaction.status));
        object.text("error", transaction.error);
        if (!transaction.override_values.empty())
            object.numbers("override", transaction.override_values);
        if (transaction.elapsed)
            append_milliseconds(object.key("ms"), *transaction.elapsed);
        if (transaction.good_for)
            object.number("good_for", *transaction.good_for / 1ms);
        object.fields(transaction.extra);
        end(object);
    }

    void record(const TagReading& tag) override {
        JsonObject object = start("tag", tag.time);
        object.text("port", tag.port);
        object.text("name", tag.name);
        append_json_value(object.key("value"), tag.value);
        if (const auto* bytes = std::get_if<std::string>(&tag.exact))
            object.text("bytes", to_hex(bytes_of(*bytes)));
        else if (!is_null(tag.exact))
            append_json_value(object.key("exact"), tag.exact);
        if (tag.text)
            append_json_string(object.key("text"), *tag.text);
        object.text("uom", tag.uom);
        object.number("status", code(tag.status));
        object.text("error", tag.error);
        object.number("unit", number(tag.unit));
        object.text("device", tag.device);
        if (tag.good_for)
            object.number("good_for", *tag.good_for / 1ms);
        end(object);
    }

    void record(const Row& row) override {
        JsonObject object = start(row.type, std::nullopt);
        object.fields(row.fields);
        end(object);
    }

private:
    JsonObject start(std::string_view type, std::optional<WallTime> time) {
        JsonObject object(out_);
        object.text("type", type);
        if (time) {
            append_time(object.key("time") += '"', *time);
            out_ += '"';
        }
        return object;
    }

    void end(JsonObject& object) {
        object.close();
        out_ += '\n';
    }

    static void append_list(std::string& out, std::span<const Value> values) {
        char separator = '[';
        for (const Value& value : values)
            append_json_value(out += std::exchange(separator, ','), value);
        out += ']';
    }

    static void append_milliseconds(std::string& out, Duration elapsed) {
        const std::int64_t us = std::max<std::int64_t>(elapsed / 1us, 0);
        append_integer(out, us / 1000);
        out += '.';
        for (const std::int64_t place : {100, 10, 1})
            out += static_cast<char>('0' + us / place % 10);
    }

    std::string& out_;
};

} // namespace

std::unique_ptr<Formatter> make_json_formatter(std::string& out) {
    return std::make_unique<JsonFormatter>(out);
}

} // namespace mcm
