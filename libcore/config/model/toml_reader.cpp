#include "config/model/toml_reader.hpp"

#include "base/text.hpp"
#include "config/model/toml_guard.hpp"

#include <toml++/toml.h>

namespace mcm {
namespace {

std::optional<std::string> item_of(const toml::node& node) {
    if (const auto* whole = node.as_integer())
        return std::to_string(whole->get());
    if (const auto* real = node.as_floating_point())
        return format_setting(real->get());
    return node.value_exact<std::string>();
}

std::optional<Entries> entries_of(const toml::node& node) {
    // Among tables, a bare name stands for { port = "name" }.
    if (const auto* name = node.as_string())
        return Entries{{"port", name->get()}};
    if (!node.is_table())
        return std::nullopt;
    Entries entries;
    for (const auto& [key, value] : *node.as_table()) {
        const auto item = item_of(value);
        if (!item)
            return std::nullopt;
        entries.emplace(key.str(), *item);
    }
    return entries;
}

template <typename T>
std::optional<Setting> list_of(const toml::array& array, std::optional<T> (*read)(const toml::node&)) {
    std::vector<T> items;
    for (const toml::node& node : array) {
        auto item = read(node);
        if (!item)
            return std::nullopt;
        items.push_back(std::move(*item));
    }
    return items;
}

std::optional<Setting> setting_of(const toml::node& node, bool takes_tables = false) {
    if (const auto* value = node.as_boolean())
        return value->get();
    if (const auto* value = node.as_integer())
        return value->get();
    if (const auto* value = node.as_floating_point())
        return value->get();
    if (const auto* value = node.as_string())
        return value->get();
    const auto* array = node.as_array();
    if (array == nullptr)
        return takes_tables ? entries_of(node) : std::nullopt;
    return takes_tables ? list_of(*array, entries_of) : list_of(*array, item_of);
}

/// The names that may follow `prefix`.
template <typename T>
std::vector<std::string_view> names_under(std::string_view prefix) {
    std::vector<std::string_view> names;
    for (const KeyInfo& key : section_of<T>().keys) {
        if (!key.name.starts_with(prefix))
            continue;
        const std::string_view name = split(key.name.substr(prefix.size()), '.').front();
        if (names.empty() || names.back() != name)
            names.push_back(name);
    }
    return names;
}

/// The header of a table that has this key, for one that stands under the wrong header.
std::optional<std::string_view> home_of(std::string_view key) {
    std::optional<std::string_view> home;
    const auto look = [&](const auto&... sections) {
        ((home = !home && sections.find(key) != nullptr ? sections.header : home), ...);
    };
    look(section_of<Port>(), section_of<Command>(), section_of<Tag>(), section_of<Module>(),
         section_of<Backplane>(), section_of<RemoteDevice>());
    return home;
}

class Reader {
public:
    explicit Reader(Findings& findings, int file = 0) : findings_(findings), file_(file) {}

    Template read_template(const toml::table& root) {
        Template kind;
        read_single(root, kind);
        return kind;
    }

    Config read(const toml::table& root) {
        Config config;
        for (const auto& [key, node] : root) {
            if (key == "module")
                read_single(node, config.module);
            else if (key == "backplane")
                read_single(node, config.backplane);
            else if (key == "port")
                read_list(node, config.ports);
            else if (key == "extra")
                read_extra(node, config.extra);
            else if (key == "command" || key == "tag" || key == "device")
                report(key, "write [[port.{}]], below its [[port]]", key.str());
            else
                report_unknown(key, "the file", {"module", "backplane", "port"});
        }
        for (std::size_t index = 0; index < config.ports.size(); ++index) {
            Port& port = config.ports[index];
            if (port.name.empty())
                port.name = fmt::format("port{}", index + 1);
        }
        return config;
    }

private:
    Position position_of(const toml::source_region& source) const {
        return {static_cast<int>(source.begin.line), static_cast<int>(source.begin.column), file_};
    }

    /// Anything goes in these tables, so long as it is text.
    void read_extra(const toml::node& node, std::vector<ExtraSection>& extra) {
        const auto refuse = [this](const toml::node& wrong) {
            findings_.add(
                "bad-value", position_of(wrong.source()),
                R"(extra holds a table of text for each .CFG section; write [extra."Section"], then "Key" = "value")");
        };
        if (!node.is_table())
            return refuse(node);
        for (const auto& [name, table] : *node.as_table()) {
            if (!table.is_table())
                return refuse(table);
            ExtraSection& section = extra.emplace_back(ExtraSection{std::string(name.str())});
            for (const auto& [key, value] : *table.as_table()) {
                const auto setting = setting_of(value);
                const auto* rows = setting ? std::get_if<std::vector<std::string>>(&*setting) : nullptr;
                if (value.is_string())
                    section.settings.emplace_back(key.str(), value.as_string()->get());
                else if (rows != nullptr && key == "rows")
                    section.rows = *rows;
                else
                    refuse(value);
            }
        }
    }

    template <typename T>
    void read_single(const toml::node& node, T& target) {
        const toml::table* table = node.as_table();
        if (table == nullptr)
            return report_shape<T>(node);
        target.origin = Origin(position_of(node.source()));
        read_keys(*table, "", target);
        if constexpr (std::is_same_v<T, Tag>)
            if (holds_bits(target.address.table) && !target.origin.has("type"))
                target.codec.type = {ValueType::Kind::boolean};
        for (const KeyInfo& key : section_of<T>().keys) {
            if (!key.required || target.origin.has(key.name) || (in_device_ && key.name == "address"))
                continue;
            target.origin.note(key.name, target.origin.table(), false);
            if (!was_suggested(key.name))
                findings_
                    .add("missing-key", target.origin.table(), "this {} has no {}; add it", section_of<T>().name,
                         key.name)
                    .with(std::is_same_v<T, Command> ? Status::too_few_parameters : Status::ok);
        }
        suggested_.clear();
    }

    template <typename T>
    void read_list(const toml::node& node, std::vector<T>& list) {
        const toml::array* array = node.as_array();
        if (array == nullptr)
            return report_shape<T>(node);
        list.reserve(array->size());
        const auto outer = std::exchange(suggested_, {});
        for (const toml::node& item : *array) {
            if (item.is_table())
                read_single(item, list.emplace_back());
            else
                report_shape<T>(item);
        }
        suggested_ = outer;
    }

    template <typename T>
    void read_keys(const toml::table& table, const std::string& prefix, T& target) {
        for (const auto& [name, node] : table) {
            if constexpr (requires { target.tags; })
                if (prefix.empty() && read_children(name, node, target))
                    continue;
            const std::string path = prefix + std::string(name.str());
            const Key<T>* key = section_of<T>().find(path);
            if (key == nullptr && node.is_boolean())
                key = section_of<T>().find(path + ".enabled");
            if (key != nullptr)
                read_value(*key, node, target);
            else
                read_group(name, node, prefix, target);
        }
    }

    template <typename T>
    bool read_children(const toml::key& name, const toml::node& node, T& owner) {
        in_device_ = std::is_same_v<T, RemoteDevice>;
        if (name == "tag")
            read_list(node, owner.tags);
        in_device_ = false;
        return name == "tag";
    }

    bool read_children(const toml::key& name, const toml::node& node, Port& port) {
        if (name == "command")
            read_list(node, port.commands);
        if (name == "tag")
            read_list(node, port.tags);
        if (name == "device")
            read_list(node, port.devices);
        return name == "command" || name == "tag" || name == "device";
    }

    template <typename T>
    void read_value(const Key<T>& key, const toml::node& node, T& target) {
        const Position position = position_of(node.source());
        if (const auto setting =
                setting_of(node, key.kind == KeyKind::routes || (key.kind == KeyKind::names && node.is_table())))
            return assign(target, key, *setting, position, findings_);
        target.origin.note(key.name, position, false);
        findings_
            .add(key.rule, position, "{} cannot be a table, a date or such a list; give a plain value", key.name)
            .with(key.code);
    }

    /// An inline table such as `offsets`, or else a mistake.
    template <typename T>
    void read_group(const toml::key& name, const toml::node& node, const std::string& prefix, T& target) {
        const std::string path = fmt::format("{}{}.", prefix, name.str());
        const auto members = names_under<T>(path);
        if (members.empty()) {
            auto names = names_under<T>(prefix);
            if (std::is_same_v<T, Port> && prefix.empty())
                names.insert(names.end(), {"command", "device"});
            if (requires { target.tags; } && prefix.empty())
                names.emplace_back("tag");
            report_unknown(name, prefix.empty() ? section_of<T>().header : prefix.substr(0, prefix.size() - 1),
                           names);
            // The key that was probably meant has a stand-in now, and draws no second finding.
            const Key<T>* meant = suggested_.empty() ? nullptr : section_of<T>().find(suggested_.back());
            if (meant != nullptr && !meant->required)
                target.origin.note(meant->name, position_of(name.source()), false);
        } else if (const toml::table* table = node.as_table()) {
            read_keys(*table, path, target);
            // An empty table still says that the group is wanted.
            if constexpr (std::is_same_v<T, Port>) {
                if (name == "offsets" && !target.slave.offsets)
                    target.slave.offsets.emplace();
                if (name == "enron" && !target.enron)
                    target.enron.emplace();
            }
        } else {
            findings_.add("bad-value", position_of(node.source()), "{0} is a table; write {0} = {{ {1} = ... }}",
                          name.str(), members.back());
        }
    }

    template <typename T>
    void report_shape(const toml::node& node) {
        findings_.add("bad-value", position_of(node.source()), "{} has the wrong shape; start it with the line {}",
                      section_of<T>().name, section_of<T>().header);
    }

    template <typename... Args>
    void report(const toml::key& key, fmt::format_string<Args...> advice, Args&&... args) {
        findings_.add("unknown-key", position_of(key.source()), "unknown key {}; {}", quote(key.str()),
                      fmt::format(advice, std::forward<Args>(args)...));
    }

    void report_unknown(const toml::key& key, std::string_view place, const std::vector<std::string_view>& names) {
        if (const auto home = home_of(key.str()); home && *home != place)
            return report(key, "it belongs under {}, not in {}", *home, place);
        const auto guess = nearest(key.str(), names);
        if (!guess && names.size() > 16)
            return report(key, "mcm.toml(5) lists the keys of {}", place);
        if (!guess)
            return report(key, "{} takes {}", place, either(names));
        report(key, "did you mean \"{}\"?", *guess);
        suggested_.push_back(*guess);
    }

    bool was_suggested(std::string_view key) const {
        return std::ranges::find(suggested_, key) != suggested_.end();
    }

    Findings& findings_;
    int file_;
    /// A device's tag needs no address, if it changes one of the template's.
    bool in_device_ = false;
    /// The keys offered for misspelt ones in the table being read.
    std::vector<std::string_view> suggested_;
};

/// The usual slips behind the parser's complaints.
std::string_view advice_for(std::string_view line) {
    if (line.find("\xE2\x80\x9C") != std::string_view::npos || line.find("\xE2\x80\x9D") != std::string_view::npos)
        return "replace the curly quotes with straight ones";
    if (line.find('\\') != std::string_view::npos)
        return "in double quotes, write a backslash twice";
    const std::size_t equals = line.find('=');
    if (equals == std::string_view::npos)
        return "a line is a [header], a [[header]] or key = value";
    const std::string_view value = trim(split(line.substr(equals + 1), '#').front());
    if (value.find(',') != std::string_view::npos && value.find_first_of("\"'[{") == std::string_view::npos)
        return "write a decimal point, not a comma, and put text in double quotes";
    if (value.find_first_of("\"'[{") == std::string_view::npos && !parse_integer(value))
        return "text and durations go in double quotes, and true and false in lower case";
    return "check the quotes and brackets, and that no key is given twice";
}

std::optional<toml::table> parse_toml(std::string_view text, Findings& findings) {
    if (!within_toml_limits(text, findings))
        return std::nullopt;
    try {
        return toml::parse(text);
    } catch (const toml::parse_error& error) {
        const Position position{static_cast<int>(error.source().begin.line),
                                static_cast<int>(error.source().begin.column)};
        std::string_view why = error.description();
        if (why.starts_with("Error while parsing "))
            why.remove_prefix(std::string_view("Error while parsing ").size());
        findings.add("syntax", position, "bad TOML {}; {}", why, advice_for(line_of(text, position.line)));
        return std::nullopt;
    }
}

} // namespace

std::optional<Setting> parse_setting(std::string_view text) {
    const std::string line = fmt::format("value = {}", text);
    Findings ignored;
    try {
        return within_toml_limits(line, ignored) ? setting_of(*toml::parse(line).get("value")) : std::nullopt;
    } catch (const toml::parse_error&) {
        return std::nullopt;
    }
}

std::variant<std::monostate, Config, Template> read_toml(std::string_view text, Findings& findings) {
    const auto root = parse_toml(text, findings);
    if (!root)
        return {};
    if (root->contains("tag") && !root->contains("port") && !root->contains("module"))
        return Reader(findings).read_template(*root);
    return Reader(findings).read(*root);
}

std::optional<Template> read_template(std::string_view text, int file, Findings& findings) {
    const std::size_t before = findings.size();
    auto root = parse_toml(text, findings);
    if (root && root->contains("port")) {
        findings.add("bad-template", {1, 1},
                     "this is a configuration, with a [[port]]; a template has tag = [...] at its top level");
        root.reset();
    }
    findings.move_to(file, before);
    return root ? std::optional(Reader(findings, file).read_template(*root)) : std::nullopt;
}

} // namespace mcm
