#include "engine/survey/sunspec.hpp"

#include "base/text.hpp"
#include "config/model/toml_writer.hpp"

#include <algorithm>

namespace mcm::sunspec {

namespace {

constexpr std::uint16_t end_mark = 0xFFFF;
constexpr std::size_t most_models = 250;

/// Our type for one of SunSpec's, and the value that means "not implemented". For a float that is NaN, which never
/// passes for a value.
struct TypeRule {
    std::string_view theirs;
    std::string_view ours;
    std::string_view missing;
};

constexpr auto type_rules = std::to_array<TypeRule>({{"uint16", "u16", "0xFFFF"},
                                                     {"enum16", "u16", "0xFFFF"},
                                                     {"bitfield16", "u16", "0xFFFF"},
                                                     {"count", "u16", "0xFFFF"},
                                                     {"int16", "i16", "-32768"},
                                                     {"acc16", "u16", "0"},
                                                     {"raw16", "u16", ""},
                                                     {"uint32", "u32", "0xFFFFFFFF"},
                                                     {"enum32", "u32", "0xFFFFFFFF"},
                                                     {"bitfield32", "u32", "0xFFFFFFFF"},
                                                     {"int32", "i32", "-2147483648"},
                                                     {"acc32", "u32", "0"},
                                                     {"uint64", "u64", "-1"},
                                                     {"bitfield64", "u64", "-1"},
                                                     {"int64", "i64", "0x8000000000000000"},
                                                     {"acc64", "u64", "0"},
                                                     {"float32", "f32", ""},
                                                     {"float64", "f64", ""},
                                                     {"ipaddr", "hex:2", "0"},
                                                     {"ipv6addr", "hex:8", "0"},
                                                     {"eui48", "hex:3", "0xFFFFFFFFFFFF"}});

Address holding(std::size_t offset) {
    return {Table::holding, static_cast<std::uint16_t>(offset)};
}

/// Empty for a pad, a scale factor, and a type that we do not know.
std::optional<Tag> tag_of(const Point& point, std::size_t address) {
    Tag tag{.name = point.name, .address = holding(address), .uom = point.units, .read_only = !point.writable};
    const auto* rule = std::ranges::find(type_rules, point.type, &TypeRule::theirs);
    if (point.type == "string") {
        tag.codec = {
            .type = {ValueType::Kind::string, static_cast<unsigned>(std::min<std::size_t>(point.size, 125))},
            .missing = {std::string()}};
    } else if (rule != type_rules.end()) {
        tag.codec.type = *parse_type(rule->ours);
        if (const auto missing = parse_number(rule->missing))
            tag.codec.missing = {*missing};
    } else {
        return std::nullopt;
    }
    if (point.size == 0 || tag.codec.type.words() > point.size)
        return std::nullopt;
    // Its 48 bits are the last three of four registers.
    if (point.type == "eui48")
        tag.address = holding(address + point.size - 3);
    if (point.type.starts_with("enum"))
        tag.codec.enumeration = ValueNames(point.symbols);
    if (point.type.starts_with("bitfield")) {
        ValueNames::Table bits = point.symbols;
        std::erase_if(bits, [&tag](const auto& bit) {
            return bit.first < 0 || std::cmp_greater_equal(bit.first, tag.codec.type.width());
        });
        tag.codec.flags = ValueNames(std::move(bits));
    }
    return tag;
}

/// Lays a model's groups over its registers, as far as the device's length goes.
class Layout {
public:
    Layout(const Ask& ask, Unit unit, Block& block)
        : ask_(ask), unit_(unit), block_(block), next_(block.address + 2), end_(next_ + block.length) {}

    /// `places` has the addresses of the points of the groups around this one.
    Result<> add(const Group& group, const std::string& prefix, std::map<std::string, std::size_t> places) {
        const std::size_t first = next_;
        for (const Point& point : group.points) {
            places.erase(point.name);
            if (next_ + point.size <= end_)
                places.emplace(point.name, next_);
            next_ += point.size;
        }
        std::size_t address = first;
        for (const Point& point : group.points)
            add_tag(point, std::exchange(address, address + point.size), prefix, places);
        for (const Group& inner : group.groups) {
            const Result<std::size_t> count = next_ < end_ ? count_of(inner, places) : 0;
            if (!count)
                return count.error();
            for (std::size_t index = 1, before = 0; index <= *count && next_ < end_ && next_ > before; ++index) {
                before = next_;
                if (Result<> added = add(inner,
                                         fmt::format("{}{}{}.", prefix, inner.name,
                                                     inner.count.empty() ? "" : std::to_string(index)),
                                         places);
                    !added)
                    return added;
            }
        }
        return {};
    }

private:
    void add_tag(const Point& point, std::size_t address, const std::string& prefix,
                 const std::map<std::string, std::size_t>& places) {
        auto tag = address + point.size <= end_ ? tag_of(point, address) : std::nullopt;
        if (!tag)
            return;
        tag->name.insert(0, prefix);
        if (const auto power = parse_integer(point.factor))
            tag->codec.scale = parse_real(fmt::format("1e{}", *power)).value_or(0);
        else if (places.contains(point.factor))
            tag->scale_factor = holding(places.at(point.factor));
        else if (!point.factor.empty())
            return; // without its factor, a point has no value
        block_.device.tags.push_back(std::move(*tag));
    }

    Result<std::size_t> count_of(const Group& group, const std::map<std::string, std::size_t>& places) const {
        if (const auto fixed = parse_integer(group.count.empty() ? "1" : group.count))
            return *fixed <= 0 ? block_.length : static_cast<std::size_t>(*fixed);
        if (!places.contains(group.count))
            return fail("model {} has no point {} to count {} by", block_.id, quote(group.count),
                        quote(group.name));
        const Answer answer = ask_(read_request(unit_, Table::holding, places.at(group.count), 1));
        if (!answer.outcome.ok())
            return fail("the count {} of model {} was not read: {}", quote(group.count), block_.id,
                        answer.outcome.error);
        return answer.values.front() == 0xFFFF ? 0 : std::size_t{answer.values.front()};
    }

    const Ask& ask_;
    Unit unit_;
    Block& block_;
    std::size_t next_;
    std::size_t end_;
};

/// The header at `address`. Its id is the end mark at the end of the chain.
Result<Block> read_header(const Ask& ask, Unit unit, std::size_t address) {
    if (address >= table_size)
        return fail("the chain runs past hr:65535 without an end mark");
    Answer answer =
        ask(read_request(unit, Table::holding, address, std::min<std::size_t>(2, table_size - address)));
    // Some devices have nothing after the end mark, not even a length.
    if (!answer.outcome.ok() && !answer.is_final())
        if (Answer id = ask(read_request(unit, Table::holding, address, 1));
            id.outcome.ok() && id.values.front() == end_mark)
            answer = std::move(id);
    if (!answer.outcome.ok())
        return fail("the chain breaks at hr:{}: {}", address, answer.outcome.error);
    const Block block{answer.values.front(), address, answer.values.back()};
    if (block.id == 0)
        return fail("the chain breaks at hr:{}, which holds 0 in place of a model's id or the end mark", address);
    if (block.id != end_mark && address + 2 + block.length > table_size)
        return fail("the chain breaks at hr:{}, where model {} has a length of {} that runs past hr:65535", address,
                    block.id, block.length);
    return block;
}

} // namespace

std::optional<std::size_t> find_marker(const Ask& ask, Unit unit, Answer& last) {
    for (const std::size_t address : {40000U, 0U, 50000U}) {
        last = ask(read_request(unit, Table::holding, address, 2));
        if (last.values == WordBuffer{0x5375, 0x6E53})
            return address;
        if (last.is_final())
            break;
    }
    return std::nullopt;
}

Chain walk(const Ask& ask, Unit unit, std::size_t marker, const Models& models) {
    Chain chain;
    std::map<std::string, int> uses;
    for (std::size_t address = marker + 2; chain.ending;) {
        const Result<Block> header = read_header(ask, unit, address);
        if (!header)
            chain.ending = header.error();
        else if (header->id != end_mark && chain.blocks.size() == most_models)
            chain.ending = fail("the chain has no end mark within the limit of {} models", most_models);
        if (!chain.ending || header->id == end_mark)
            break;
        Block& block = chain.blocks.emplace_back(*header);
        address += 2 + block.length;
        const auto model = models.find(block.id);
        if (model == models.end())
            continue;
        const int use = ++uses[model->second.name];
        block.device.name = model->second.name + (use > 1 ? std::to_string(use) : "");
        block.device.unit = UnitSet().set(number(unit));
        block.device.keys.interval = block.id == 1 ? 10min : 5s;
        chain.ending = Layout(ask, unit, block).add(model->second, "", {});
    }
    return chain;
}

std::optional<int> find_read_limit(const Ask& ask, Unit unit, const Chain& chain) {
    const auto longest = std::ranges::max_element(
        chain.blocks, {}, [](const Block& each) { return each.device.tags.empty() ? 0 : each.length; });
    if (!chain.ending || longest == chain.blocks.end())
        return std::nullopt;
    const std::size_t whole = std::min<std::size_t>(longest->length, 125);
    // The least of these still holds the longest text of the common model.
    for (const std::size_t count : std::array<std::size_t, 6>{whole, whole, 64, 48, 32, 16}) {
        if (count > whole || count == 0)
            continue;
        const Status status = ask(read_request(unit, Table::holding, longest->address + 2, count)).outcome.status;
        if (status == Status::ok || status == Status::illegal_address || status == Status::illegal_value)
            return count < whole ? std::optional(static_cast<int>(count)) : std::nullopt;
    }
    return std::nullopt;
}

std::string chain_file(const Chain& chain, const Port& port) {
    std::string text =
        "# A SunSpec device, with a [[port.device]] for each of its models. Remove what you do not need.\n"
        "# A point that the device does not implement, for now or for good, reads as null.\n\n"
        "[module]\nallow = [\"reference-as-offset\"] # hr:40002 is what goes on the wire\n\n" +
        write_toml(port);
    for (const Block& block : chain.blocks) {
        text += fmt::format("\n# Model {}, at hr:{} with a length of {}", block.id, block.address, block.length);
        text += block.device.name.empty() ? ", is not known. --models DIR reads its definition.\n"
                                          : ".\n" + write_toml(block.device);
    }
    return chain.ending ? text
                        : text + fmt::format("\n# Incomplete: {}.\n", printable(chain.ending.error().message));
}

} // namespace mcm::sunspec
