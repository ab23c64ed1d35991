#include "base/text.hpp"
#include "data/records/formatter.hpp"

#include <set>

namespace mcm {

namespace {

/// CSV with a row a scan and a column a tag. A tag that failed, or was not read in that scan, has an empty cell.
class WideFormatter final : public Formatter {
public:
    WideFormatter(FormatOptions options, std::string& out) : options_(std::move(options)), out_(out) {}

    Result<> expect(const std::vector<TagInfo>& tags) override {
        std::map<std::string_view, int> uses;
        for (const TagInfo& tag : tags)
            ++uses[tag.name];
        std::string line = "time";
        std::set<std::string> names;
        for (const TagInfo& tag : tags) {
            const std::string name =
                uses[tag.name] > 1 || tag.name == "time" ? tag.port + '.' + tag.name : tag.name;
            if (!names.insert(name).second)
                return fail("two columns would be headed {}; rename one of those tags", quote(name));
            line += options_.style.separator() + csv_text(name);
        }
        line += '\n';
        rows_.reset(tags.size());
        heading_ = std::move(line);
        tags_ = TagIndex(tags);
        return {};
    }

    std::string heading() const override { return heading_; }

    void record(const Transaction& /*transaction*/) override {}
    void record(const Row& /*row*/) override {}

    void record(const TagReading& reading) override {
        const auto column = tags_.find(reading);
        if (column && reading.status == Status::unit_disabled)
            rows_.await(*column, Scan::no_more);
        if (!column || reading.scan.number == 0)
            return;
        if (is_null(reading.value) && rows_.is_late(reading.scan))
            return rows_.await(*column, reading.scan.next);
        const auto* truth = std::get_if<bool>(&reading.value);
        rows_.add(*column, reading.scan,
                  {reading.time.value_or(WallTime()),
                   truth != nullptr ? (*truth ? "1" : "0") : options_.style.field(reading.value)});
    }

    void finish(ScreenSize /*screen*/) override { rows_.flush(); }

private:
    struct TimedText {
        WallTime time;
        std::string text;
    };

    /// A row has the time of its earliest reading.
    void print(const ScanRows<TimedText>::Cells& cells) {
        WallTime time = WallTime::max();
        std::string fields;
        for (const auto& cell : cells) {
            fields += options_.style.separator();
            if (!cell)
                continue;
            time = std::min(time, cell->time);
            fields += cell->text;
        }
        if (options_.before_row)
            options_.before_row(time);
        if (!std::exchange(options_.appending, true))
            out_ += heading_;
        out_ += options_.style.time(time) + fields + '\n';
    }

    FormatOptions options_;
    std::string& out_;
    std::string heading_;
    TagIndex tags_;
    ScanRows<TimedText> rows_{most_waiting_scans, [this](const auto& cells) { this->print(cells); }};
};

} // namespace

std::unique_ptr<Formatter> make_wide_formatter(const FormatOptions& options, std::string& out) {
    return std::make_unique<WideFormatter>(options, out);
}

} // namespace mcm
