#include "engine/survey/address_scan.hpp"

#include "base/text.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>

namespace mcm {

namespace {

/// Maps mostly start at a round number, in decimal or in hexadecimal, or at one that looks like a reference.
constexpr auto usual_places = std::to_array<std::pair<std::size_t, std::size_t>>({{0, 1000},
                                                                                  {1000, 1200},
                                                                                  {2000, 2100},
                                                                                  {3000, 3300},
                                                                                  {4000, 4300},
                                                                                  {5000, 5100},
                                                                                  {8192, 8300},
                                                                                  {19000, 19200},
                                                                                  {20480, 20600},
                                                                                  {23296, 23400},
                                                                                  {30000, 30100},
                                                                                  {30500, 31000},
                                                                                  {32000, 32200},
                                                                                  {40000, 40300},
                                                                                  {50000, 50100}});

class Surveyor {
public:
    Surveyor(const Ask& ask, Unit unit, const AddressRange& range, bool all_pairs)
        : ask_(ask), unit_(unit), range_(range), all_pairs_(all_pairs),
          most_(Operation{unit, read_function(range.table)}.max_count()) {}

    Survey run() && {
        for (std::size_t address = range_.first; address < range_.end && survey_.ending;) {
            const WordBuffer values = longest_read(address);
            note(address, values);
            address += std::max<std::size_t>(values.size(), 1);
        }
        if (silences_ > 0)
            check_alive();
        survey_.in_pairs = reads_pairs_ && !reads_singly_;
        return std::move(survey_);
    }

private:
    /// Empty if the device refuses.
    WordBuffer read(std::size_t address, std::size_t count) {
        if (!survey_.ending || address + count > range_.end)
            return {};
        const Request request = read_request(unit_, range_.table, address, count);
        Answer answer = ask_(request);
        // Being busy, or a reply that was damaged, says nothing about the address. Nor may a failure of the device,
        // though some give that for every hole.
        for (int tries = 0; tries < 3 && (is_doubtful(answer) || is_odd_refusal(answer)); ++tries)
            answer = ask_(request);
        if (is_odd_refusal(answer))
            survey_.odd_refusal = answer.outcome.error;
        // Some devices give exception 1 for a hole too.
        survey_.lacks_table = answer.outcome.status == Status::illegal_function && count == 1 && !has_read_;
        has_read_ |= answer.outcome.ok();
        survey_.silent += count == 1 && answer.outcome.status == Status::no_reply ? 1 : 0;
        if (answer.is_final() || survey_.lacks_table || answer.outcome.status == Status::gateway_path ||
            (count == 1 && is_doubtful(answer)))
            survey_.ending = fail("at {}: {}", place(address), answer.outcome.error);
        if (answer.outcome.unit_answered()) {
            silences_ = 0;
            known_ = count <= 2 || answer.outcome.ok() ? std::optional(request) : known_;
        } else if (silences_++ == 0) {
            first_silence_ = address;
        } else if (silences_ % 32 == 0) {
            check_alive();
        }
        return answer.values;
    }

    static bool is_odd_refusal(const Answer& answer) {
        return answer.outcome.unit_answered() && code(answer.outcome.status) > code(Status::illegal_value);
    }

    static bool is_doubtful(const Answer& answer) {
        const Status status = answer.outcome.status;
        return status == Status::busy || (!answer.outcome.answered() && !answer.is_final() &&
                                          status != Status::no_reply && status != Status::connection_lost);
    }

    /// Silence marks a hole only while the device still answers what it has answered before.
    void check_alive() {
        if (survey_.ending && known_ && !ask_(*known_).outcome.unit_answered() &&
            !ask_(*known_).outcome.unit_answered())
            survey_.ending = fail("the device stopped answering at or after {}", place(first_silence_));
    }

    WordBuffer longest_read(std::size_t address) {
        const std::size_t room =
            std::min(survey_.is_limit && limits_seen_ > 1 ? survey_.largest_read : most_, range_.end - address);
        const bool hopeful = address == range_.first || (since_run_ == 0 && (was_full_ || survey_.is_limit));
        WordBuffer best = hopeful ? read(address, room) : WordBuffer();
        was_full_ = !best.empty();
        if (was_full_)
            return best;
        best = hopeful && room == 1 ? WordBuffer() : read(address, 1);
        reads_singly_ |= !best.empty();
        // Meters refuse half of a 32-bit value.
        if (best.empty() && !holds_bits(range_.table) &&
            (all_pairs_ || since_run_ < 2 || ((!reads_singly_ || reads_pairs_) && address % 2 == pair_parity_)))
            best = read(address, 2);
        const std::size_t step = best.size();
        if (step == 2) {
            reads_pairs_ = true;
            pair_parity_ = address % 2;
        }
        // Short runs are the usual ones, so the length is doubled until refused, and the rest then halved.
        std::size_t refused = step == 0 ? 0 : (room - (hopeful ? 1 : 0)) / step + 1;
        for (bool growing = true; step > 0 && best.size() / step + 1 < refused;) {
            const std::size_t good = best.size() / step;
            const std::size_t next = growing ? std::min(good * 4, refused - 1) : (good + refused) / 2;
            WordBuffer longer = read(address, next * step);
            growing &= !longer.empty();
            if (longer.empty())
                refused = next;
            else
                best = std::move(longer);
        }
        was_full_ = step > 0 && best.size() + step > room;
        was_cut_ = step > 0 && !was_full_;
        return best;
    }

    void note(std::size_t address, const WordBuffer& values) {
        since_run_ = values.empty() ? since_run_ + 1 : 0;
        if (values.empty())
            return;
        const bool continues = !survey_.runs.empty() &&
                               survey_.runs.back().address.offset + survey_.runs.back().values.size() == address;
        // The last read could not be longer, though the device has more.
        if (continues && last_was_cut_ && last_size_ == survey_.largest_read) {
            survey_.is_limit = true;
            ++limits_seen_;
        }
        if (values.size() > survey_.largest_read) {
            survey_.largest_read = values.size();
            survey_.is_limit = values.size() == most_;
            limits_seen_ = 0;
        }
        last_size_ = values.size();
        last_was_cut_ = std::exchange(was_cut_, false);
        if (!continues)
            survey_.runs.push_back({{range_.table, static_cast<std::uint16_t>(address)}, {}});
        std::ranges::copy(values, std::back_inserter(survey_.runs.back().values));
    }

    std::string place(std::size_t address) const {
        return format_address({range_.table, static_cast<std::uint16_t>(address)});
    }

    const Ask& ask_;
    Unit unit_;
    AddressRange range_;
    bool all_pairs_;
    std::size_t most_;
    Survey survey_;

    /// A request that the device has answered, and the silences since its last answer.
    std::optional<Request> known_;
    std::size_t silences_ = 0;
    std::size_t first_silence_ = 0;

    std::size_t since_run_ = 0;
    bool has_read_ = false;
    bool reads_singly_ = false;
    bool reads_pairs_ = false;
    std::size_t pair_parity_ = 0;

    /// Of the last read that succeeded: it took all that was asked, or ended because more was refused.
    bool was_full_ = false;
    bool was_cut_ = false;
    bool last_was_cut_ = false;
    std::size_t last_size_ = 0;
    int limits_seen_ = 0;
};

} // namespace

Result<AddressRange> parse_address_range(std::string_view text) {
    const auto ends = split(text, '-');
    const Result<Address> first = parse_address(ends.front());
    if (!first)
        return first.error();
    const bool bare =
        ends.front().find(':') != std::string_view::npos && ends.back().find(':') == std::string_view::npos;
    const Result<Address> last =
        parse_address(bare ? fmt::format("{}:{}", name_of(first->table), ends.back()) : std::string(ends.back()));
    if (!last || ends.size() > 2 || last->table != first->table || last->offset < first->offset)
        return fail("{} is not a range; write it like hr:0-999, up to 65535", quote(text));
    return AddressRange{first->table, first->offset, last->offset + std::size_t{1}};
}

Survey survey_addresses(const Ask& ask, Unit unit, const AddressRange& range, bool all_pairs) {
    return Surveyor(ask, unit, range, all_pairs).run();
}

UsualRanges sample_usual_ranges(const Ask& ask, Unit unit) {
    std::vector<std::pair<AddressRange, bool>> ranges;
    for (const auto& [first, end] : usual_places)
        for (const Table table : {Table::holding, Table::input})
            ranges.emplace_back(AddressRange{table, first, end}, false);
    UsualRanges result;
    bool has_answered = false;
    // Some devices give only pairs, which start at even addresses or at odd ones.
    constexpr std::array<std::pair<std::size_t, std::size_t>, 5> samples{
        {{0, 2}, {1, 2}, {1, 1}, {20, 2}, {71, 1}}};
    for (const auto& [offset, count] : samples) {
        for (auto& [range, has_read] : ranges) {
            if (has_read)
                continue;
            const Answer answer = ask(read_request(unit, range.table, range.first + offset, count));
            if (answer.is_final())
                return {};
            has_answered |= answer.outcome.unit_answered();
            has_read = answer.outcome.ok();
        }
        if (!has_answered && offset > 0)
            return {};
    }
    for (const auto& [range, has_read] : ranges)
        (has_read ? result.promising : result.others).push_back(range);
    return result;
}

std::string describe_usual_ranges() {
    std::string text;
    for (const auto& [first, end] : usual_places)
        text += fmt::format("{}{}-{}", text.empty() ? "" : ", ", first, end - 1);
    return text;
}

Template template_of(std::span<const Survey> surveys) {
    Template kind{.comment = "Found by mcm-master scan. Give each tag its name and type, and remove those that are "
                             "part of another."};
    std::set<std::string> names; // ranges may overlap
    for (const Survey& survey : surveys) {
        for (const Run& run : survey.runs) {
            const bool bits = holds_bits(run.address.table);
            if (!bits && survey.is_limit && survey.largest_read < 125)
                kind.keys.max_count = static_cast<int>(survey.largest_read);
            const std::size_t step = survey.in_pairs ? 2 : 1;
            for (std::size_t index = 0; index + step <= run.values.size(); index += step) {
                const Address address{run.address.table, static_cast<std::uint16_t>(run.address.offset + index)};
                Tag tag{.name = fmt::format("{}{}", name_of(address.table), address.offset), .address = address};
                using Kind = ValueType::Kind;
                tag.codec.type.kind = bits ? Kind::boolean : survey.in_pairs ? Kind::u32 : Kind::u16;
                const Words held = Words(run.values).subspan(index, step);
                tag.comment = bits ? fmt::format("held {}", held.front())
                                   : fmt::format("held {} (0x{:04X})", fmt::join(held, " "), fmt::join(held, ""));
                if (names.insert(tag.name).second)
                    kind.tags.push_back(std::move(tag));
            }
        }
    }
    return kind;
}

} // namespace mcm
