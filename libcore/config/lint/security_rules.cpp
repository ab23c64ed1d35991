#include "base/text.hpp"
#include "config/lint/lint.hpp"

namespace mcm {

void lint_security(const Config& config, Findings& findings) {
    for (const auto& [id, text] : config.module.identification.table())
        if (id < 0 || id > 255 || text.size() > 244)
            findings.add("bad-value", config.module.origin.at("identification"),
                         "object {} cannot be sent; give an id from 0 to 255, and at most 244 bytes", id);
    for (const Port& port : config.ports) {
        if (port.origin.refused("link") || port.origin.refused("role"))
            continue;
        const bool tls = port.uses_tls();
        if (!tls && port.slave.writers && !port.is_master())
            findings.add("bad-tls", port.origin.at("writers"),
                         "only a certificate has a role, so here anyone could write; make the link tls://");
        else if (!tls && port.tls != TlsFiles())
            findings.add("bad-tls", port.origin.at("link"),
                         "the port has tls files, and its link is plain text; make it tls://");
        else if (tls && port.master.listen)
            findings.add("bad-tls", port.origin.at("listen"), "a device cannot dial in over TLS; remove listen");
        else if (!tls && !port.is_master() && port.enabled && port.link && port.link->is_network() &&
                 !port.link->is_loopback() && port.allow.empty() && !port.origin.has("allow") &&
                 !port.slave.read_only)
            findings.add("open-slave", port.origin.at("link"),
                         "any host that reaches {} can write to it; give allow or read_only, or use tls://",
                         printable(port.link->host));
    }
}

} // namespace mcm
