#include "app/mqtt/mqtt_client.hpp"

#include "base/text.hpp"
#include "protocol/modbus/endpoint.hpp"

namespace mcm {

Result<Broker> parse_broker(std::string_view url) {
    Broker broker;
    broker.tls = url.starts_with("mqtts://");
    const std::size_t start = url.find("://") + 3;
    const std::size_t slash = url.find('/', start);
    std::string_view place = broker.tls || url.starts_with("mqtt://") ? url.substr(start, slash - start) : "";
    if (const std::size_t at = place.rfind('@'); at != std::string_view::npos) {
        broker.user = place.substr(0, at);
        place.remove_prefix(at + 1);
    }
    if (broker.user.find(':') != std::string::npos)
        return fail("every user could see a password here; give --mqtt-password-file, or MCM_MQTT_PASSWORD in the "
                    "environment");
    const bool has_port = place.find(':') != std::string_view::npos && !place.ends_with(']');
    const Result<Endpoint> endpoint = parse_endpoint(fmt::format("tcp://{}{}", place,
                                                                 has_port     ? ""
                                                                 : broker.tls ? ":8883"
                                                                              : ":1883"));
    broker.prefix = slash == std::string_view::npos ? "" : url.substr(slash + 1, url.find_last_not_of('/') - slash);
    if (place.empty() || !endpoint || broker.prefix.empty() ||
        broker.prefix.find_first_of("+#$") != std::string::npos || printable(broker.prefix) != broker.prefix)
        return fail("{} is not a broker and a prefix; write it like mqtt://HOST:1883/site, with no + # or $",
                    quote(url));
    broker.host = endpoint->host.empty() ? "127.0.0.1" : endpoint->host;
    broker.port = endpoint->port;
    return broker;
}

} // namespace mcm
