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
        end_row();
        heading_ = std::move(line);
        tags_ = TagIndex(tags);
        scan_ = ScanTracker(tags);
        cells_.assign(tags.size(), {});
        return {};
    }

    std::string heading() const override { return heading_; }

    void record(const Transaction& /*transaction*/) override {}
    void record(const Row& /*row*/) override {}

    void record(const TagReading& reading) override {
        const auto column = tags_.find(reading);
        if (!column || reading.follows_write)
            return;
        if (reading.status == Status::unit_disabled)
            return scan_.drop(*column) ? end_row() : void();
        if (scan_.has(*column))
            end_row();
        if (!scan_.is_open())
            time_ = reading.time.value_or(WallTime());
        const auto* truth = std::get_if<bool>(&reading.value);
        cells_[*column] = truth != nullptr ? (*truth ? "1" : "0") : options_.style.field(reading.value);
        if (scan_.add(*column, options_.clock()))
            end_row();
    }

    void finish(ScreenSize /*screen*/) override { end_row(); }

private:
    void end_row() {
        if (!scan_.is_open())
            return;
        scan_.close();
        if (!std::exchange(options_.appending, true))
            out_ += heading_;
        out_ += options_.style.time(time_);
        for (std::string& cell : cells_)
            (out_ += options_.style.separator()) += std::exchange(cell, {});
        out_ += '\n';
    }

    FormatOptions options_;
    std::string& out_;
    std::string heading_;
    TagIndex tags_;
    ScanTracker scan_;
    WallTime time_;
    std::vector<std::string> cells_;
};

} // namespace

std::unique_ptr<Formatter> make_wide_formatter(const FormatOptions& options, std::string& out) {
    return std::make_unique<WideFormatter>(options, out);
}

} // namespace mcm
