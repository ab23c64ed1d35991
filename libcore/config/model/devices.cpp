#include "config/model/devices.hpp"

#include "base/encoding.hpp"
#include "base/text.hpp"
#include "config/model/toml_reader.hpp"

#include <filesystem>
#include <map>

namespace mcm {

namespace {

constexpr std::string_view unit_mark = "{unit}";

std::string name_pattern(const RemoteDevice& device) {
    if (!device.name.empty() || device.template_name.empty())
        return device.name;
    return std::filesystem::path(device.template_name).stem().string() + (device.unit.count() > 1 ? "_{unit}" : "");
}

std::string name_for(const RemoteDevice& device, std::size_t unit) {
    std::string name = name_pattern(device);
    for (std::size_t at = name.find(unit_mark); at != std::string::npos; at = name.find(unit_mark))
        name.replace(at, unit_mark.size(), std::to_string(unit));
    return name;
}

/// Gives `tag` the keys that `changes` was given.
void override_tag(Tag& tag, const Tag& changes) {
    for (const Key<Tag>& key : section_of<Tag>().keys) {
        if (!changes.origin.has(key.name))
            continue;
        const Setting nothing =
            key.kind == KeyKind::names ? Setting(Entries()) : Setting(std::vector<std::string>());
        static_cast<void>(key.set(tag, key.get(changes).value_or(nothing), key));
        tag.origin.note(key.name, changes.origin.at(key.name), !changes.origin.refused(key.name));
    }
}

/// Where a value takes several requests, the others are made twice and must agree. So its own read is of the word
/// that changes most. A device can give the order, which is therefore known only now.
void settle_address(Tag& tag) {
    if (!tag.registers_apart)
        return;
    const bool low_word_first = tag.codec.order == Order::cdab || tag.codec.order == Order::dcba;
    tag.address = low_word_first ? tag.registers_apart->front() : tag.registers_apart->back();
}

class Expander {
public:
    Expander(const Config& config, const FileFinder& find_file, Findings& findings)
        : has_master_(std::ranges::any_of(config.ports, &Port::is_master)), find_file_(find_file),
          findings_(findings) {}

    void expand(Port& port) {
        UnitSet units = port.tags.empty() ? UnitSet() : port.units();
        const std::size_t own_tags = port.tags.size();
        for (std::size_t index = 0; index < port.devices.size() && total_ <= most_device_tags; ++index) {
            const std::size_t before = findings_.size();
            const std::size_t tags_before = port.tags.size();
            expand(port, static_cast<std::uint32_t>(index));
            const RemoteDevice& device = port.devices[index];
            if (findings_.size() > before)
                findings_.name_device(name_for(device, number(first_unit(device.unit))), before);
            if (port.tags.size() > tags_before)
                units |= device.unit;
        }
        if (port.is_master() || port.slave.unit || port.tags.size() == own_tags)
            return;
        for (Tag& tag : std::span(port.tags).first(own_tags))
            tag.unit = number(port.unit_of(tag));
        port.slave.unit = units;
    }

private:
    void expand(Port& port, std::uint32_t index) {
        RemoteDevice& device = port.devices[index];
        const Template* kind = template_of(device);
        if (kind == nullptr || device.origin.refused("unit") || device.origin.refused("link"))
            return;
        const auto either_key = [&](auto key) { return device.keys.*key ? device.keys.*key : kind->keys.*key; };
        device.in_effect = {either_key(&DeviceKeys::order), either_key(&DeviceKeys::interval),
                            either_key(&DeviceKeys::max_gap), either_key(&DeviceKeys::max_count),
                            either_key(&DeviceKeys::quirks)};
        const std::vector<Tag> tags = tags_of(device, *kind, port);
        if (!tags.empty() && device.unit.count() > 1 && name_pattern(device).find(unit_mark) == std::string::npos) {
            findings_.add("duplicate-name", device.origin.at("name"),
                          "its {} units would all have one name; write name = {}", device.unit.count(),
                          quote((device.name.empty() ? "meter" : device.name) + std::string(unit_mark)));
            return;
        }
        total_ += tags.size() * device.unit.count();
        if (total_ > most_device_tags) {
            findings_.add("too-large", device.origin.table(),
                          "the devices have more than the limit of {} tags; split the file", most_device_tags);
            return;
        }
        const SharedOptional<Endpoint> link =
            port.is_master() ? own_link({.device = static_cast<int>(index)}, port) : std::nullopt;
        const std::string place =
            port.is_master() ? format_endpoint(link.get().value_or(port.link.value_or(Endpoint{}))) : "";
        // Growing step by step would for a moment hold every tag twice. Room that is never used costs nothing.
        if (const std::size_t each = tags.size() * device.unit.count();
            port.tags.size() + each > port.tags.capacity())
            port.tags.reserve(
                std::max(2 * port.tags.size(),
                         port.tags.size() + std::min(each * (port.devices.size() - index), most_device_tags)));
        for (std::size_t unit = 0; unit < device.unit.size(); ++unit) {
            if (!device.unit[unit])
                continue;
            if (const auto& quirks = device.in_effect.quirks)
                port.device_quirks[{place, static_cast<Unit>(unit)}] |= *quirks;
            const std::string name = name_for(device, unit);
            for (const Tag& pattern : tags) {
                Tag& tag = port.tags.emplace_back(pattern);
                if (!name.empty())
                    tag.name = name + '.' + pattern.name;
                tag.unit = static_cast<int>(unit);
                tag.link = link;
                tag.device = index;
                tag.device_length = static_cast<std::uint32_t>(name.size());
            }
        }
    }

    /// The device's tags, but for their names and places.
    std::vector<Tag> tags_of(const RemoteDevice& device, const Template& kind, const Port& port) {
        std::vector<std::string_view> names;
        std::vector<Tag> tags;
        for (const Tag& tag : kind.tags) {
            names.push_back(tag.name);
            if (device.chosen.empty() || std::ranges::count(device.tags, tag.name, &Tag::name) > 0 ||
                std::ranges::any_of(device.chosen,
                                    [&tag](const std::string& each) { return fits_pattern(each, tag.name); }))
                tags.push_back(tag);
        }
        for (const std::string& pattern : device.chosen)
            if (std::ranges::none_of(kind.tags,
                                     [&pattern](const Tag& tag) { return fits_pattern(pattern, tag.name); }))
                findings_.add("bad-template", device.origin.at("tags"), "{}", no_such_tag(pattern, names));
        // One template serves masters, simulators and gateways.
        for (Tag& tag : tags) {
            if (port.is_master())
                tag.drop_slave_keys();
            tag.writable &= has_master_;
        }
        const auto from_template = std::ssize(tags);
        for (const Tag& own : device.tags) {
            const auto same = std::ranges::find(tags.begin(), tags.begin() + from_template, own.name, &Tag::name);
            if (same != tags.begin() + from_template)
                override_tag(*same, own);
            else if (own.origin.has("address"))
                tags.push_back(own);
            else if (!own.origin.refused("name"))
                findings_.add("bad-template", own.origin.at("name"), "this tag has no address, and {}",
                              no_such_tag(own.name, names));
        }
        for (Tag& tag : tags) {
            if (!tag.origin.has("order"))
                tag.codec.order = device.in_effect.order.value_or(tag.codec.order);
            if (!tag.origin.has("interval"))
                tag.interval = device.in_effect.interval.value_or(tag.interval);
            for (const std::string_view key : {"unit", "link"})
                if (tag.origin.has(key))
                    findings_.add("bad-tag", tag.origin.at(key),
                                  "a device's tags have its {0}; give {0} in the [[port.device]]", key);
        }
        return tags;
    }

    static std::string no_such_tag(std::string_view name, std::span<const std::string_view> names) {
        const auto guess = nearest(name, names);
        return fmt::format("the template has no tag {}; {}", quote(name),
                           guess ? fmt::format("did you mean {}?", quote(*guess)) : "correct or remove it");
    }

    /// Each is read once. Null for one that could not be.
    const Template* template_of(const RemoteDevice& device) {
        const auto [entry, is_new] = templates_.try_emplace(device.template_name);
        if (is_new)
            entry->second = device.template_name.empty() ? Template() : load(device);
        const std::optional<Template>& kind = entry->second;
        return kind && !device.origin.refused("template") ? &*kind : nullptr;
    }

    std::optional<Template> load(const RemoteDevice& device) {
        Result<SourceFile> file = find(device.template_name);
        Result<DecodedText> decoded = file ? decode_text(std::move(file->text)) : file.error();
        if (!decoded) {
            findings_.add("bad-template", device.origin.at("template"), "{}{}",
                          file ? printable(file->path) + ": " : "", decoded.error().message);
            return std::nullopt;
        }
        const std::size_t before = findings_.size();
        auto kind = read_template(decoded->text, findings_.add_template({file->path, decoded->text}), findings_);
        if (kind && kind->tags.empty() && findings_.size() == before)
            findings_.add("bad-template", device.origin.at("template"), "{} has no tags; give it tag = [...]",
                          printable(file->path));
        return kind;
    }

    Result<SourceFile> find(const std::string& name) const {
        for (const std::string& path : {name, name + ".toml"}) {
            const auto found = find_file_ ? find_file_(path) : std::optional<SourceFile>();
            if (!found)
                return found.error();
            if (const std::optional<SourceFile>& file = *found)
                return *file;
        }
        std::vector<std::string_view> names;
        for (const ShippedTemplate& shipped : shipped_templates()) {
            if (lower(name) == shipped.name || lower(name) == fmt::format("{}.toml", shipped.name))
                return SourceFile{fmt::format("<{}>", shipped.name), std::string(shipped.text)};
            names.push_back(shipped.name);
        }
        return fail("there is no template {}; give a path from this file's folder, or one that comes with mcm: {}",
                    quote(name), either(names));
    }

    bool has_master_;
    const FileFinder& find_file_;
    Findings& findings_;
    std::map<std::string, std::optional<Template>> templates_;
    std::size_t total_ = 0;
};

} // namespace

void expand_devices(Config& config, const FileFinder& find_file, Findings& findings) {
    Expander expander(config, find_file, findings);
    for (Port& port : config.ports) {
        expander.expand(port);
        for (Tag& tag : port.tags)
            settle_address(tag);
    }
}

} // namespace mcm
