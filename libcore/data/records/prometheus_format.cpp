#include "base/text.hpp"
#include "data/records/formatter.hpp"

#include <set>

namespace mcm {

namespace {

/// With a comma after it. An empty label is the same as none.
std::string metric_label(std::string_view name, std::string_view value) {
    std::string text;
    for (const char c : printable(value))
        (text += c == '"' || c == '\\' ? "\\" : "") += c;
    return text.empty() ? "" : fmt::format("{}=\"{}\",", name, text);
}

std::string place_labels(std::string_view port, std::string_view link, Unit unit) {
    return metric_label("link", link) + metric_label("port", port) +
           metric_label("unit", std::to_string(number(unit)));
}

/// The text format of Prometheus: all that is known, after each scan.
class PrometheusFormatter final : public Formatter {
public:
    PrometheusFormatter(FormatOptions options, std::string& out) : options_(std::move(options)), out_(out) {}

    Result<> expect(const std::vector<TagInfo>& tags) override {
        scans_.reset(tags.size());
        tags_ = TagIndex(tags);
        latest_.clear();
        devices_.clear();
        for (const TagInfo& tag : tags)
            devices_.emplace(metric_label("device", tag.device), place_labels(tag.port, tag.link, tag.unit));
        for (const TagInfo& tag : tags)
            latest_.push_back({metric_label("device", tag.device) + metric_label("name", tag.name) +
                               metric_label("port", tag.port) + metric_label("uom", tag.uom)});
        return {};
    }

    void record(const Row& /*row*/) override {}

    void record(const Transaction& transaction) override {
        Tally& tally = tallies_[place_labels(transaction.port, transaction.link, transaction.unit)];
        ++tally.requests;
        tally.up = Outcome{transaction.status}.unit_answered();
        tally.errors += transaction.status == Status::ok ? 0 : 1;
        if (transaction.elapsed && Outcome{transaction.status}.answered()) {
            ++tally.replies;
            tally.waited += *transaction.elapsed;
        }
    }

    void record(const TagReading& reading) override {
        const auto index = tags_.find(reading);
        if (!index)
            return;
        Latest& latest = latest_[*index];
        latest.value = reading.value;
        latest.text = reading.text.value_or("");
        has_changed_between_scans_ |= reading.scan.number == 0 || scans_.is_late(reading.scan);
        if (reading.status == Status::unit_disabled)
            scans_.await(*index, Scan::no_more);
        else if (!scans_.is_late(reading.scan))
            scans_.add(*index, reading.scan, true);
        else if (reading.scan.number > 0)
            scans_.await(*index, reading.scan.next);
    }

    bool stale() const override { return has_changed_between_scans_; }

    void redraw(ScreenSize /*screen*/) override {
        if (has_changed_between_scans_)
            print();
    }

    void finish(ScreenSize screen) override {
        scans_.flush();
        redraw(screen);
    }

    void withdraw() override {
        if (!options_.replaces)
            return;
        for (Latest& latest : latest_)
            latest = {latest.labels};
        for (auto& [labels, tally] : tallies_)
            tally.up = false;
        print();
    }

private:
    struct Latest {
        std::string labels;
        Value value{};
        std::string text{};
    };

    struct Tally {
        std::uint64_t requests = 0;
        std::uint64_t errors = 0;
        std::uint64_t replies = 0;
        Duration waited{};
        bool up = false;
    };

    void family(std::string_view name, std::string_view type, std::string_view help) {
        out_ += fmt::format("# HELP {0} {2}\n# TYPE {0} {1}\n", name, type, help);
    }

    template <typename T>
    void sample(std::string_view name, std::string_view labels, const T& value) {
        out_ += fmt::format("{}{{{}}} {}\n", name, labels.substr(0, labels.size() - 1), value);
    }

    void print_tags() {
        family("modbus_value", "gauge", "A tag's value. One that failed is absent.");
        for (const Latest& latest : latest_)
            if (const auto number = as_number(latest.value))
                sample("modbus_value", latest.labels,
                       std::holds_alternative<bool>(latest.value) ? format_value(*number)
                                                                  : format_value(latest.value));
        family("modbus_value_info", "gauge", "A tag's text, or the name of its value.");
        for (const Latest& latest : latest_) {
            const auto* string = std::get_if<std::string>(&latest.value);
            if (const std::string& text = string != nullptr ? *string : latest.text; !text.empty())
                sample("modbus_value_info", latest.labels + metric_label("text", text), 1);
        }
    }

    /// Two files must not have the same sample, so this one has the labels of the first device.
    std::string file_label() const {
        const std::string labels = devices_.empty() ? "" : devices_.begin()->first + devices_.begin()->second;
        return labels.empty() ? "" : '{' + labels.substr(0, labels.size() - 1) + '}';
    }

    void print_devices() {
        family("modbus_up", "gauge", "Whether the device answered when it was last asked.");
        for (const auto& [device, place] : devices_) {
            const auto tally = tallies_.find(place);
            sample("modbus_up", device + place, tally != tallies_.end() && tally->second.up ? 1 : 0);
        }
    }

    void print() {
        has_changed_between_scans_ = false;
        if (options_.replaces)
            out_.clear();
        print_tags();
        print_devices();
        if (options_.replaces && options_.wall_clock) {
            family("modbus_written_timestamp_seconds", "gauge", "When this file was written.");
            out_ += fmt::format("modbus_written_timestamp_seconds{} {}\n", file_label(),
                                options_.wall_clock().time_since_epoch() / 1s);
        }
        family("modbus_requests_total", "counter", "Requests to a unit.");
        for (const auto& [labels, tally] : tallies_)
            sample("modbus_requests_total", labels, tally.requests);
        family("modbus_errors_total", "counter", "Requests that failed.");
        for (const auto& [labels, tally] : tallies_)
            sample("modbus_errors_total", labels, tally.errors);
        family("modbus_request_duration_seconds", "summary",
               "The time until a reply, of the requests that got one.");
        for (const auto& [labels, tally] : tallies_) {
            sample("modbus_request_duration_seconds_sum", labels, static_cast<double>(tally.waited / 1us) / 1e6);
            sample("modbus_request_duration_seconds_count", labels, tally.replies);
        }
    }

    FormatOptions options_;
    std::string& out_;
    TagIndex tags_;
    /// A slow link does not hold back the next scan of the others.
    ScanRows<bool> scans_{1, [this](const auto& /*cells*/) { this->print(); }};
    bool has_changed_between_scans_ = false;

    std::vector<Latest> latest_;
    /// The labels of each device's name, and of its place.
    std::set<std::pair<std::string, std::string>> devices_;
    /// By the labels of their place.
    std::map<std::string, Tally> tallies_;
};

} // namespace

std::unique_ptr<Formatter> make_prometheus_formatter(const FormatOptions& options, std::string& out) {
    return std::make_unique<PrometheusFormatter>(options, out);
}

} // namespace mcm
