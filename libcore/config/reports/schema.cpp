#include "config/reports/schema.hpp"

#include "config/model/keys.hpp"

#include <nlohmann/json.hpp>

namespace mcm {
namespace {

using Json = nlohmann::ordered_json;

Json closed_object() {
    return {{"type", "object"}, {"additionalProperties", false}, {"properties", Json::object()}};
}

Json type_of(const KeyInfo& key) {
    if (key.name == "pass_through")
        return {{"enum", {"off", "unformatted", "formatted", "swapped", false, true, 0, 1, 2, 3}}};
    switch (key.kind) {
    case KeyKind::boolean: return {{"type", "boolean"}};
    case KeyKind::integer: return {{"type", "integer"}, {"minimum", key.least}, {"maximum", key.most}};
    case KeyKind::number: return {{"type", "number"}};
    case KeyKind::duration: return {{"type", "string"}, {"pattern", "^[0-9.]+ *(us|ms|s|m|min|h|d)$"}};
    case KeyKind::choice: return {{"enum", std::vector<std::string>(key.choices.begin(), key.choices.end())}};
    case KeyKind::list:
        if (!key.choices.empty())
            return {{"type", {"array", "string"}},
                    {"items", {{"enum", std::vector<std::string>(key.choices.begin(), key.choices.end())}}}};
        return {{"type", {"array", "string"}}, {"items", {{"type", {"string", "integer"}}}}};
    case KeyKind::addresses:
    case KeyKind::units: return {{"type", {"integer", "string", "array"}}};
    case KeyKind::values: return {{"type", {"number", "string", "boolean", "array"}}};
    case KeyKind::gap:
        return {{"type", {"integer", "string"}}, {"minimum", 0}, {"maximum", key.most}, {"pattern", "^auto$"}};
    case KeyKind::names: return {{"type", "object"}, {"additionalProperties", {{"type", {"string", "integer"}}}}};
    case KeyKind::routes:
        return {{"type", {"string", "array", "object"}}, {"items", {{"type", {"string", "object"}}}}};
    case KeyKind::value: return {{"type", {"number", "string", "boolean"}}};
    default:
        return {{"type", key.name == "valid_if" || key.name == "scale_factor" ? Json{"string", "integer"}
                                                                              : Json("string")}};
    }
}

template <typename T>
Json table_schema() {
    Json table = closed_object();
    for (const Key<T>& key : section_of<T>().keys) {
        Json property = type_of(key);
        property["description"] = key.help;
        if (const auto usual = key.get(T{}); usual && !key.required)
            std::visit([&property](const auto& value) { property["default"] = value; }, *usual);
        if (key.required)
            table["required"].push_back(key.name);

        const std::size_t dot = key.name.find('.');
        Json& slot = table["properties"][std::string(key.name.substr(0, dot))];
        if (dot == std::string_view::npos) {
            slot = std::move(property);
            continue;
        }
        if (slot.is_null())
            slot = closed_object();
        if (key.name.ends_with(".enabled"))
            slot["type"] = {"object", "boolean"};
        slot["properties"][std::string(key.name.substr(dot + 1))] = std::move(property);
    }
    return table;
}

Json list_schema(Json item) {
    return {{"type", "array"}, {"items", std::move(item)}};
}

} // namespace

std::string template_schema() {
    Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "mcm device template"}};
    schema.update(table_schema<Template>());
    schema["properties"]["tag"] = list_schema(table_schema<Tag>());
    return schema.dump(2) + '\n';
}

std::string json_schema() {
    Json port = table_schema<Port>();
    port["properties"]["command"] = list_schema(table_schema<Command>());
    Json device = table_schema<RemoteDevice>();
    device["properties"]["tag"] = list_schema(table_schema<Tag>());
    device["properties"]["tag"]["items"]["required"] = {"name"};
    port["properties"]["device"] = list_schema(std::move(device));
    port["properties"]["tag"] = list_schema(table_schema<Tag>());

    Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "mcm configuration"}};
    schema.update(closed_object());
    schema["properties"] = {
        {"module", table_schema<Module>()},
        {"backplane", table_schema<Backplane>()},
        {"port", list_schema(std::move(port))},
        {"extra", {{"type", "object"}, {"description", "Settings of a .CFG file, kept for export."}}}};
    return schema.dump(2) + '\n';
}

} // namespace mcm
