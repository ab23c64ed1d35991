#include "modules/backplane/leds.hpp"

#include "base/text.hpp"
#include "engine/console/screens.hpp"

#include <algorithm>

namespace mcm::bp {

std::string leds_screen(const Leds& leds) {
    std::vector<std::pair<std::string, std::string>> fields;
    for (const Led& led : leds)
        fields.emplace_back(led.label, led.state);
    return fields_screen("LEDS", fields);
}

Row leds_record(const Leds& leds) {
    Row row{"leds"};
    for (const Led& led : leds) {
        std::string key = lower(led.label);
        std::ranges::replace(key, ' ', '_');
        row.text(key, led.state);
    }
    return row;
}

} // namespace mcm::bp
