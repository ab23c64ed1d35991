#include "engine/survey/sunspec_model.hpp"

#include "base/text.hpp"

#include <nlohmann/json.hpp>

namespace mcm::sunspec {

namespace {

using Json = nlohmann::json;

std::string text_at(const Json& object, const char* key) {
    const auto found = object.find(key);
    if (found == object.end() || found->is_structured() || found->is_null())
        return {};
    return found->is_string() ? std::string(trim(found->get<std::string>())) : found->dump();
}

const Json& list_at(const Json& object, const char* key) {
    static const Json none = Json::array();
    return object.contains(key) ? object.at(key) : none;
}

Group group_of(const Json& json, int depth) {
    constexpr int deepest = 8;
    if (depth > deepest)
        throw std::length_error(fmt::format("groups nest deeper than the limit of {}", deepest));
    Group group{.name = json.at("name"), .count = text_at(json, "count")};
    for (const Json& each : list_at(json, "points")) {
        Point& point = group.points.emplace_back(Point{each.at("name"), each.at("type"),
                                                       each.at("size").get<std::uint16_t>(), text_at(each, "sf"),
                                                       text_at(each, "units"), text_at(each, "access") == "RW"});
        for (const Json& symbol : list_at(each, "symbols"))
            point.symbols.emplace(symbol.at("value"), symbol.at("name"));
    }
    for (const Json& each : list_at(json, "groups"))
        group.groups.push_back(group_of(each, depth + 1));
    return group;
}

} // namespace

Result<std::pair<int, Group>> parse_model(std::string_view text) {
    try {
        const Json json = Json::parse(text);
        Group group = group_of(json.at("group"), 0);
        if (group.points.size() < 2 || group.points[0].name != "ID" || group.points[1].name != "L")
            return fail("this is no SunSpec model: its points do not start with ID and L");
        group.points.erase(group.points.begin(), group.points.begin() + 2);
        return std::pair(json.at("id").get<int>(), std::move(group));
    } catch (const std::exception& error) {
        const std::string_view why = error.what();
        return fail(
            "this is no SunSpec model: {}",
            printable(clip(why.substr(why.find("] ") == std::string_view::npos ? 0 : why.find("] ") + 2), 200)));
    }
}

} // namespace mcm::sunspec
