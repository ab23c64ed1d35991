#pragma once

#include "app/mqtt/broker_link.hpp"
#include "base/encoding.hpp"
#include "common/command_line.hpp"
#include "io/files/files.hpp"

#include <cstdlib>

namespace mcm {

struct MqttOptions {
    std::optional<Broker> url;
    bool discovery = false;
    std::string password_file;
    std::string ca;
    std::string cert;
    std::string key;

    void add_to(cli::Command& command) {
        command.option("--mqtt", "URL", url, parse_broker, "Publish the tags: mqtt[s]://[USER@]HOST[:PORT]/PREFIX")
            .under(cli::Group::mqtt);
        command.flag("--discovery", discovery, "With --mqtt: tell Home Assistant of them").under(cli::Group::mqtt);
        command
            .option("--mqtt-password-file", "FILE", password_file, cli::any_text,
                    "The user's password, if not in MCM_MQTT_PASSWORD")
            .offering(cli::Hint::file)
            .under(cli::Group::mqtt);
        command
            .option("--mqtt-ca", "FILE", ca, cli::any_text,
                    "For mqtts: whom to trust, in place of the system's CAs")
            .offering(cli::Hint::file)
            .under(cli::Group::mqtt);
        command.option("--mqtt-cert", "FILE", cert, cli::any_text, "For mqtts: our certificate")
            .offering(cli::Hint::file)
            .under(cli::Group::mqtt);
        command.option("--mqtt-key", "FILE", key, cli::any_text, "For mqtts: its key")
            .offering(cli::Hint::file)
            .under(cli::Group::mqtt);
    }

    /// Empty without --mqtt. Throws StartError.
    std::optional<Broker> broker() const {
        const bool has_certificates = !ca.empty() || !cert.empty() || !key.empty();
        if (!url && (discovery || has_certificates || !password_file.empty()))
            throw StartError("--discovery and the --mqtt- options go with --mqtt");
        if (!url)
            return std::nullopt;
        Broker result = *url;
        if (has_certificates && !result.tls)
            throw StartError("certificates are for TLS; write mqtts://");
        if (!password_file.empty() && result.user.empty())
            throw StartError("a password needs a user; write mqtt://USER@HOST/PREFIX");
        std::tie(result.ca, result.cert, result.key) = std::tie(ca, cert, key);
        // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing sets the environment
        if (const char* password = std::getenv("MCM_MQTT_PASSWORD"); password != nullptr && !result.user.empty())
            result.password = password;
        if (!password_file.empty())
            result.password = line_of(
                require(decode_text(require(read_file(password_file, 65535))), "--mqtt-password-file").text, 1);
        return result;
    }
};

} // namespace mcm
