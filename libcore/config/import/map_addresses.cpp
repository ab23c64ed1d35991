#include "base/text.hpp"
#include "config/import/map_rows.hpp"

#include <algorithm>
#include <set>

namespace mcm {
namespace {

/// The text of a row that has no more than a title and a remark; empty for any other.
std::string title_in(const CsvRow& row) {
    std::string text;
    for (const std::string& cell : row.cells)
        text += " " + cell;
    return std::ssize(row.cells) - std::ranges::count(row.cells, "") <= 2 ? collapsed(text) : "";
}

class AddressReader {
public:
    explicit AddressReader(MapReading& map) : map_(map), sheet_(map.sheet), options_(map.options) {}

    void read() {
        collect_rows();
        settle_references();
        settle_default_table();
        map_.keep_rows([this](MapRow& row) { return place(row); });
        drop_continuations();
        check_other_numbering();
        check_stated_base();
        std::set<std::pair<Table, std::size_t>> starts;
        for (const MapRow& row : map_.rows)
            starts.emplace(row.tag.address.table, row.tag.address.offset);
        for (MapRow& row : map_.rows) {
            const Address address = row.tag.address;
            if (const auto next = starts.upper_bound({address.table, address.offset});
                next != starts.end() && next->first == address.table)
                row.room = next->second - address.offset;
        }
    }

private:
    std::optional<Table> table_in_title(const CsvRow& row) const {
        const std::string title = title_in(row);
        const auto given = options_.sections.find(type_key(title));
        return given != options_.sections.end() ? given->second : table_in_text(title);
    }

    /// One address with a letter may be a slip or a footnote, unless all are padded to one width.
    Radix settle_radix() {
        const std::string heading = lower(sheet_.headings[sheet_.index_of(MapColumn::address)]);
        if (options_.radix || mentions(heading, "hex (h) [h] 0x"))
            return options_.radix.value_or(Radix::hex);
        std::size_t lettered = 0;
        std::set<std::size_t> widths;
        for (const CsvRow& row : sheet_.rows) {
            const std::string cell(sheet_.cell(row, MapColumn::address));
            if (row.cells.size() < 2 || cell.size() > 4 ||
                cell.find_first_of(decimal_digits) == std::string::npos || !parse_integer("0x" + cell))
                continue;
            widths.insert(cell.size());
            lettered += vendor_address(cell) ? 0U : 1U;
        }
        doubtful_radix_ = lettered == 1 && widths.size() > 1;
        return lettered > 0 ? Radix::hex : Radix::decimal;
    }

    /// False if the row is no title.
    bool take_title(const CsvRow& row) {
        const auto table = table_in_title(row);
        if (table) {
            map_.sections.is_single &= map_.sections.addresses.empty();
            map_.sections.table = table;
        }
        if (table || (!title_in(row).empty() && !map_.sections.addresses.empty()))
            map_.sections.other_title = table ? "" : title_in(row);
        return table.has_value();
    }

    void collect_rows() {
        const bool hex = settle_radix() == Radix::hex;
        if (hex)
            map_.result.remark(0, "addresses are read as hexadecimal");
        Sections& sections = map_.sections;
        for (const CsvRow& title : sheet_.titles)
            take_title(title);
        for (const CsvRow& row : sheet_.rows) {
            const std::string where = lower(sheet_.cell(row, MapColumn::address));
            const auto given =
                vendor_address(hex && !where.starts_with("0x") && !where.ends_with('h') ? "0x" + where : where);
            if (given)
                add_row({&row, *given});
            else if (!take_title(row) && !row.cells.front().starts_with('#'))
                map_.leave_out(
                    row, where.empty() ? fail("it has no address")
                                       : fail("{} is not an address", quote(sheet_.cell(row, MapColumn::address))));
        }
        // A title names the table of the first section, but --table outweighs it in a map that has no others.
        if (options_.table && sections.is_single)
            for (auto& entry : sections_)
                entry.second.reset();
        carry_tables_down();
    }

    void add_row(MapRow row) {
        Sections& sections = map_.sections;
        sections_[row.source] = sections.table;
        const bool repeats = !sections.addresses.emplace(sections.table, row.given.number).second;
        const bool is_number_among_bits = sections.table && holds_bits(*sections.table) &&
                                          vendor_type(map_.cell(row, MapColumn::type), 1)
                                              .value_or(ValueType{ValueType::Kind::boolean})
                                              .is_number();
        const bool is_first = std::exchange(title_of_last_row_, sections.other_title) != sections.other_title;
        if (is_first)
            is_section_open_ = !sections.other_title.empty() && (repeats || is_number_among_bits) &&
                               !sheet_.has(MapColumn::table) && !parse_reference(row.given.digits);
        if (is_section_open_) {
            MapQuestion question{fmt::format("Which table are the rows below {} in?", quote(sections.other_title)),
                                 {},
                                 "its title does not change the table"};
            for (const std::string_view table : {"ir", "hr"})
                question.answers.push_back("--section " +
                                           shell_word(fmt::format("{}={}", sections.other_title, table)));
            map_.ask(question, row);
        }
        if (doubtful_radix_)
            map_.ask({"One address has a letter. Are they all hexadecimal?",
                      {"--radix hex", "--radix decimal"},
                      "the address is hexadecimal"},
                     row);
        map_.rows.push_back(std::move(row));
    }

    /// A map may name the table only in the first row of each group.
    void carry_tables_down() {
        std::map<const CsvRow*, std::optional<Table>> carried;
        std::optional<Table> current;
        std::size_t groups = 0;
        for (const MapRow& row : map_.rows) {
            const auto named = vendor_table(map_.cell(row, MapColumn::table));
            if (named == current)
                return;
            groups += named ? 1U : 0U;
            carried[row.source] = current = named ? named : current;
        }
        if (groups > 1 || !options_.table)
            sections_ = carried;
    }

    /// A long value may have a row for each of its registers, as merged cells give.
    void drop_continuations() {
        std::optional<MapRow> head;
        std::erase_if(map_.rows, [&](const MapRow& row) {
            const auto same = [&](MapColumn column) {
                return !map_.cell(row, column).empty() && map_.cell(row, column) == map_.cell(*head, column);
            };
            const std::size_t words = vendor_type(map_.cell(row, MapColumn::type), 1).value_or(ValueType()).words();
            const bool continues = head && same(MapColumn::name) && same(MapColumn::type) &&
                                   row.tag.address.table == head->tag.address.table &&
                                   row.tag.address.offset > head->tag.address.offset &&
                                   row.tag.address.offset < head->tag.address.offset + words;
            if (!continues)
                head = row;
            return continues;
        });
    }

    void check_stated_base() {
        std::string said = sheet_.heading(MapColumn::address);
        for (const std::string_view title : map_.titles())
            said += squash(title);
        if (references_ || options_.base || counts_from_one_ ||
            !mentions(said, "1based onebased base1 1basiert startat1 startsat1 startingat1 countfrom1"))
            return;
        for (MapRow& row : map_.rows) {
            --row.tag.address.offset;
            map_.ask({"The map says that it counts from 1. Does its address 1 go on the wire as 0?",
                      {"--base 1  if it does", "--base 0  if not"},
                      "the map counts from 1"},
                     row);
        }
    }

    std::optional<Table> table_of_row(const MapRow& row) const {
        if (const std::string_view digit = map_.cell(row, MapColumn::prefix); !digit.empty())
            return vendor_table(std::string(digit.substr(0, 1)) + "x");
        if (const std::string_view cell = map_.cell(row, MapColumn::table); !cell.empty())
            return vendor_table(cell);
        const auto section = sections_.at(row.source);
        return section ? section : table_;
    }

    /// Decides once for the whole map whether its numbers are references, offsets, or offsets plus one.
    void settle_references() {
        std::size_t references = 0;
        std::size_t others = 0;
        for (const MapRow& row : map_.rows) {
            const auto reference = parse_reference(row.given.digits);
            const auto table = table_of_row(row);
            // SMA's and SunSpec's maps have numbers like these that are no references.
            doubtful_references_ |= map_.cell(row, MapColumn::decimals).starts_with("FIX") ||
                                    map_.cell(row, MapColumn::type) == "sunssf";
            // A spreadsheet drops the zeros of a coil's 00001, so a small number among coils tells nothing.
            if (reference && table.value_or(reference->table) == reference->table) {
                ++references;
            } else if (table != Table::coil) {
                ++others;
                doubtful_references_ = doubtful_references_ || row.given.digits.size() >= 5;
            }
        }
        // A block of references starts at 33001, and a block of offsets at 33000.
        if (const auto first =
                std::ranges::min_element(map_.rows, {}, [](const MapRow& row) { return row.given.number; });
            first != map_.rows.end())
            doubtful_references_ = doubtful_references_ || (first->given.number % 1000 == 0 &&
                                                            first->given.number > 0 && first->given.number < 65536);
        references_ = options_.base != 0 && references > others;
        if (references_)
            map_.result.remark(0, "assumed that addresses are references with base 1, so 40001 is hr:0; if they go "
                                  "on the wire as they are, give --base 0 and --table");
        else if (options_.base)
            map_.result.remark(0, "addresses have base {}, as given", *options_.base);
        else
            map_.result.remark(
                0, "assumed base 0, so address N goes on the wire as N; if the map counts from 1, give --base 1");
    }

    void settle_default_table() {
        if (references_ || table_ || sheet_.has(MapColumn::table))
            return;
        const std::string name = lower(options_.file_name.substr(options_.file_name.rfind('/') + 1));
        for (const std::string_view word : words_of(name, "-_. "))
            if (is_one_of(word, "holding input coils"))
                table_ = vendor_table(word);
        table_ = table_in_text(name) ? table_in_text(name) : table_;
        if (table_)
            map_.result.remark(0, "assumed table {}, from the name of the file or sheet; if not, give --table",
                               name_of(*table_));
    }

    /// Function 3 reads the 4x table and function 4 the 3x table, so a bare 3 or 4 needs its heading.
    void check_table_digit(MapRow& row) {
        if (!is_one_of(map_.cell(row, MapColumn::table), "1 3 4") || options_.columns.contains(MapColumn::table) ||
            mentions(sheet_.heading(MapColumn::table), "fun fon fc code") || references_)
            return;
        const std::size_t index = sheet_.index_of(MapColumn::table);
        map_.ask({fmt::format("Are the numbers in column {} function codes?", quote(sheet_.label(index))),
                  {sheet_.flag(MapColumn::table, index) + "  if 3 means holding registers",
                   sheet_.flag(MapColumn::prefix, index) + "  if 3 means 3x, input registers"},
                  "the table is given as a function code"},
                 row);
    }

    Result<> place(MapRow& row) {
        auto table = table_of_row(row);
        if (const std::string_view named = map_.cell(row, MapColumn::table); !table && !named.empty())
            return fail("{} names no table or function that reads one", quote(named));
        check_table_digit(row);
        if (references_) {
            const auto reference =
                parse_reference(table == Table::coil ? fmt::format("{:0>5}", row.given.digits) : row.given.digits);
            if (!reference || table.value_or(reference->table) != reference->table)
                return fail("{} is not a reference{}, as the other rows' addresses are", row.given.number,
                            table ? fmt::format(" to table {}", name_of(*table)) : "");
            row.tag.address = *reference;
            if (doubtful_references_ && !options_.base)
                map_.ask(
                    {"The addresses look like references, but not all fit that. Is 40001 the first holding "
                     "register?",
                     {"--base 1  if it is", "--base 0 --table hr  if it goes on the wire as 40001; or --table ir"},
                     "the address is a reference"},
                    row);
            return {};
        }
        const std::int64_t offset = row.given.number - options_.base.value_or(0);
        if (offset < 0 || offset > 65535)
            return fail("address {} is outside the table", row.given.number);
        if (!table)
            map_.ask({"Which table are these addresses in?",
                      {"--table hr  for holding registers, function 3",
                       "--table ir  for input registers, function 4; or coil, or di"},
                      "it is a holding register"},
                     row);
        row.tag.address = {table.value_or(Table::holding), static_cast<std::uint16_t>(offset)};
        return {};
    }

    /// Some maps give both the register's number and its address on the wire, which is one less.
    void check_other_numbering() {
        if (references_ || options_.base || options_.columns.contains(MapColumn::address) || map_.rows.size() < 2)
            return;
        for (std::size_t index = 0; index < sheet_.headings.size(); ++index) {
            const auto is_one_less = [index](const MapRow& row) {
                const auto other = vendor_address(MapSheet::cell(*row.source, index));
                const auto reference = other ? parse_reference(other->digits) : std::nullopt;
                return other && (reference ? reference->offset : other->number) == row.given.number - 1;
            };
            if (!sheet_.is_spare(index) || !std::ranges::all_of(map_.rows, is_one_less))
                continue;
            counts_from_one_ = true;
            for (MapRow& row : map_.rows) {
                --row.tag.address.offset;
                map_.ask({fmt::format("Column {} gives one less than the address. Which goes on the wire?",
                                      quote(sheet_.label(index))),
                          {"--base 1  if the lower", "--base 0  if the higher"},
                          "the map counts from 1"},
                         row);
            }
            return;
        }
    }

    MapReading& map_;
    const MapSheet& sheet_;
    const MapOptions& options_;
    std::optional<Table> table_ = options_.table;
    std::map<const CsvRow*, std::optional<Table>> sections_;
    bool references_ = false;
    bool doubtful_references_ = false;
    bool doubtful_radix_ = false;
    bool counts_from_one_ = false;
    std::string title_of_last_row_;
    /// The section starts at an address that was used before, under a title that names no table.
    bool is_section_open_ = false;
};

} // namespace

void read_addresses(MapReading& map) {
    AddressReader(map).read();
}

} // namespace mcm
