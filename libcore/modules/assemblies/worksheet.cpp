#include "modules/assemblies/worksheet.hpp"

#include "base/grid.hpp"
#include "config/plan/plan.hpp"
#include "config/plan/usage.hpp"
#include "modules/assemblies/flat_layout.hpp"
#include "modules/catalog/modules.hpp"

#include <set>

namespace mcm::bp {
namespace {

/// "I.Data[4]", "I.Data[4..7]", or for bits "I.Data[4].0..[5].3".
std::string operand(std::string_view array, const Region& region) {
    const std::size_t first = region.first();
    const std::size_t last = first + region.count() - 1;
    if (!region.bits())
        return first == last ? fmt::format("{}[{}]", array, first) : fmt::format("{}[{}..{}]", array, first, last);
    const std::string start = fmt::format("{}[{}].{}", array, first / 16, first % 16);
    return first == last ? start : fmt::format("{}..[{}].{}", start, last / 16, last % 16);
}

class Worksheet {
public:
    Worksheet(const Config& config, Mapping mapping) : config_(config), mapping_(mapping), flat_(config) {}

    std::vector<Row> rows() {
        const enip::Sizes sizes = assembly_sizes(config_, mapping_);
        rows_.push_back(Row{"connection"}
                            .text("module", "ETHERNET-MODULE")
                            .text("format", "Data - INT")
                            .number("input_instance", enip::input_instance)
                            .number("input_size", sizes.input)
                            .number("output_instance", enip::output_instance)
                            .number("output_size", sizes.output)
                            .number("configuration_instance", enip::configuration_instance)
                            .number("configuration_size", 0));
        add_area(is_flat() ? "I.Data" : "ReadData", config_.backplane.read_area());
        if (is_flat()) {
            add_row("I.Data", word_region(flat_.all_good_word(), 1), "all good",
                    "1 while no command or tag is failing");
            add_row("I.Data", word_region(flat_.heartbeat_word(), 1), "heartbeat", "changes in every packet");
        }
        add_area(is_flat() ? "O.Data" : "WriteData", config_.backplane.write_area());
        add_absent();
        return std::move(rows_);
    }

private:
    bool is_flat() const { return mapping_ == Mapping::flat; }

    void add_area(std::string_view array, const Region& area) {
        for (const Usage& use : database_usage(config_)) {
            if (use.kind == Usage::Kind::read_area || use.kind == Usage::Kind::write_area ||
                use.kind == Usage::Kind::slave_table)
                continue;
            const std::string good = good_bit(use);
            if (!add_place(array, area, use.region, use.who,
                           use.tag != nullptr ? describe_tag(*use.tag) : use.detail, good))
                continue;
            if (use.tag != nullptr)
                placed_tags_.insert(use.tag->name);
            if (use.command != nullptr)
                add_tags_of(use, array, area, good);
        }
    }

    /// The master's tags that lie among a command's registers, which cross as the device has them.
    void add_tags_of(const Usage& use, std::string_view array, const Region& area, const std::string& good) {
        const Port& port = *std::ranges::find_if(config_.ports, [&use](const Port& each) {
            return std::ranges::any_of(each.commands,
                                       [&use](const Command& command) { return &command == use.command; });
        });
        const Operation operation = operation_of(*use.command, port, config_.profile());
        const Endpoint link = own_link(*use.command, port).value_or(port.link.value_or(Endpoint{}));
        const Swap swap = use.command->swap;
        for (const Tag& tag : port.tags) {
            const auto offset = offset_in(operation, tag.address);
            const std::size_t count = tag.codec.type.words();
            if (!port.is_master() || !offset || tag.registers_apart || port.unit_of(tag) != operation.unit ||
                port.link_of(tag) != link || *offset + count > use.region.count())
                continue;
            // A swap of words moves a lone word to its neighbour's place, and tears a value that straddles two
            // pairs.
            const bool moves_words = swap != Swap::none && swap != Swap::bytes;
            std::size_t first = *offset;
            if (moves_words && count == 1 && (first ^ 1U) < use.region.count())
                first ^= 1U;
            else if (moves_words && count > 1 && (first % 2 != 0 || count % 2 != 0))
                continue;
            const std::string detail = describe_tag(tag) + (swap == Swap::none ? "" : ", then the command's swap");
            if (add_place(array, area, use.region.part(first, count), fmt::format("{} tag {}", port.name, tag.name),
                          detail, good))
                placed_tags_.insert(tag.name);
        }
    }

    static std::string describe_tag(const Tag& tag) {
        std::string text = format_type(tag.codec.type);
        if (tag.codec.type.words() > 1 || tag.codec.order != Order{})
            text += fmt::format(" {}", order_names[static_cast<std::size_t>(tag.codec.order)]);
        if (tag.registers_apart)
            text += ", one of its words";
        if (tag.codec.scale != 1)
            text += fmt::format(", times {}", tag.codec.scale);
        if (tag.codec.offset != 0)
            text += fmt::format(", plus {}", tag.codec.offset);
        if (tag.scale_factor)
            text += fmt::format(", times 10 to the power of {}", format_address(*tag.scale_factor));
        return tag.uom.empty() ? text : fmt::format("{}, in {}", text, tag.uom);
    }

    std::string good_bit(const Usage& use) const {
        for (std::size_t index = 0; is_flat() && index < flat_.sources().size(); ++index) {
            const FlatLayout::Source& source = flat_.sources()[index];
            if (source.command ? &config_.ports[source.port].commands[*source.command] == use.command
                               : source.served == use.tag)
                return fmt::format("I.Data[{}].{}", flat_.word_of(index), index % 16);
        }
        return "";
    }

    /// Adds the part of `region` that lies in the area. False if none does.
    bool add_place(std::string_view array, const Region& area, const Region& region, const std::string& what,
                   std::string detail, const std::string& good) {
        if (!region.overlaps(area))
            return false;
        const std::size_t bits_each = region.bits() ? 1 : 16;
        const std::size_t first = std::max(region.first_bit(), area.first_bit());
        const std::size_t end = std::min(region.end_bit(), area.end_bit());
        if (!area.contains(region))
            detail +=
                fmt::format("{}only {} of its {}, from number {}", detail.empty() ? "" : "; ",
                            (end - first) / bits_each, region.count(), (first - region.first_bit()) / bits_each);
        add_row(array, Region::of(region.bits(), (first - area.first_bit()) / bits_each, (end - first) / bits_each),
                what, detail, good);
        placed_.insert(what);
        return true;
    }

    void add_row(std::string_view array, const Region& region, std::string_view what, std::string_view detail,
                 std::string_view good = "") {
        Row row{"place"};
        row.text("operand", operand(array, region)).number("word", region.first_word());
        if (!is_flat()) {
            const std::size_t size =
                layout_of(config_.profile()).geometry(static_cast<std::size_t>(config_.backplane.block_size)).data;
            row.number("block", region.first_word() / size + 1);
        }
        row.text("what", what).text("detail", detail);
        rows_.push_back(good.empty() ? row : row.text("good", good));
    }

    /// Commands and tags that the processor does not see, lest they be looked for in vain.
    void add_absent() {
        for (const Port& port : config_.ports) {
            for (std::size_t index = 0; index < port.commands.size(); ++index) {
                const std::string what = fmt::format("{} command {}", port.name, index);
                if (placed_.contains(what))
                    continue;
                const bool runs = port.enabled && port.commands[index].enable != Enable::off;
                Row row = Row{"place"}
                              .text("what", what)
                              .text("detail", runs ? "its db is in neither area" : "it is off");
                const std::string good =
                    good_bit({.kind = Usage::Kind::read_command, .command = &port.commands[index]});
                rows_.push_back(good.empty() ? row : row.text("good", good));
            }
            for (const Tag& tag : port.tags)
                if (port.is_master() && !placed_tags_.contains(tag.name))
                    rows_.push_back(Row{"place"}
                                        .text("what", fmt::format("{} tag {}", port.name, tag.name))
                                        .text("detail", "no command or linked tag puts it whole in an area"));
        }
    }

    const Config& config_;
    Mapping mapping_;
    FlatLayout flat_;
    std::vector<Row> rows_;
    std::set<std::string> placed_;
    std::set<std::string> placed_tags_;
};

} // namespace

std::vector<Row> worksheet_rows(const Config& config, Mapping mapping) {
    return Worksheet(config, mapping).rows();
}

std::string worksheet_text(std::span<const Row> rows, bool color) {
    const Row& connection = rows.front();
    const auto assembly = [&connection](const char* label, const std::string& key) {
        return GridRow{{label, connection.text_of(key + "_instance"), connection.text_of(key + "_size")}};
    };
    const std::array assemblies{assembly("Input", "input"), assembly("Output", "output"),
                                assembly("Configuration", "configuration")};
    std::vector<GridRow> places;
    for (const Row& row : rows.subspan(1))
        places.push_back({{row.text_of("operand").empty() ? "-" : row.text_of("operand"), row.text_of("block"),
                           row.text_of("good"), row.text_of("what"), row.text_of("detail")}});
    return fmt::format(
        "Add a Generic Ethernet Module ({}) with the Comm Format \"{}\" and a unicast connection.\n\n{}\n{}",
        connection.text_of("module"), connection.text_of("format"),
        draw_grid({"ASSEMBLY", ">INSTANCE", ">SIZE"}, assemblies, color),
        draw_grid({"WHERE", ">FIRST BLOCK", "GOOD WHILE SET", "WHAT", "DETAIL"}, places, color));
}

} // namespace mcm::bp
