#include "io/loop/watch.hpp"
#include "io/process/log.hpp"
#include "mcm-sniff/sources.hpp"

namespace mcm {
namespace {

Capture open_interface(const std::string& name, std::span<const std::uint16_t> ports) {
    std::array<char, PCAP_ERRBUF_SIZE> why{};
    Capture capture(pcap_create(name.c_str(), why.data()), pcap_close);
    if (!capture)
        throw StartError(fmt::format("cannot capture on {}: {}", name, why.data()));
    pcap_set_promisc(capture.get(), name == "any" ? 0 : 1);
    pcap_set_snaplen(capture.get(), 16'384);
    pcap_set_buffer_size(capture.get(), 16 << 20);
    pcap_set_immediate_mode(capture.get(), 1);
    pcap_set_tstamp_precision(capture.get(), PCAP_TSTAMP_PRECISION_NANO);
    if (const int result = pcap_activate(capture.get()); result < 0)
        throw StartError(fmt::format("cannot capture on {}: {}; {}", name, pcap_statustostr(result),
                                     result == PCAP_ERROR_NO_SUCH_DEVICE
                                         ? "ip link lists the interfaces"
                                         : "it takes root, or setcap cap_net_raw+ep on mcm-sniff"));
    const auto type = static_cast<LinkType>(pcap_datalink(capture.get()));
    if (!carries_ip(type))
        throw StartError(fmt::format("{} carries no IP packets", name));

    std::string filter;
    for (const std::uint16_t port : ports)
        filter += fmt::format("{}port {}", filter.empty() ? "" : " or ", port);
    if (type == LinkType::ethernet)
        filter = fmt::format("{0} or (vlan and ({0}))", filter);
    bpf_program program{};
    const bool filtered = pcap_compile(capture.get(), &program, filter.c_str(), 1, PCAP_NETMASK_UNKNOWN) == 0 &&
                          pcap_setfilter(capture.get(), &program) == 0;
    pcap_freecode(&program);
    if (!filtered || pcap_setnonblock(capture.get(), 1, why.data()) != 0)
        throw StartError(fmt::format("cannot capture on {}: {}", name, pcap_geterr(capture.get())));
    return capture;
}

} // namespace

int sniff_interface(const std::string& name, SourceContext& context) {
    Runtime& runtime = context.runtime;
    if (context.network.ports.empty())
        context.network.ports = {502};
    const Capture capture = open_interface(name, context.network.ports);
    const auto type = static_cast<LinkType>(pcap_datalink(capture.get()));
    NetworkDecoder network(context.network, context.watcher);
    int status = success;

    std::optional<Timer> expiry;
    expiry.emplace(runtime.loop(), [&] {
        network.expire(std::chrono::system_clock::now());
        if (network.is_waiting())
            expiry->set(runtime.loop().now() + 200ms);
    });
    std::optional<Watch> watch;
    Timer resume(runtime.loop(), [&watch] { watch->await({true, false}); });
    watch.emplace(runtime.loop(), pcap_get_selectable_fd(capture.get()), [&] {
        // While standard output is congested, leave the packets with the kernel, which counts any that it drops.
        if (runtime.congested()) {
            watch->await({});
            return resume.set(runtime.loop().now() + 50ms);
        }
        pcap_pkthdr* header = nullptr;
        const u_char* data = nullptr;
        int result = 0;
        for (int batch = 0; batch < 256 && (result = pcap_next_ex(capture.get(), &header, &data)) == 1; ++batch)
            if (network.take(type, {data, header->caplen}, time_of(*header)) && context.writer != nullptr)
                context.writer->write(type, time_of(*header), {data, header->caplen});
        if (context.writer != nullptr)
            context.writer->flush();
        expiry->set(runtime.loop().now() + 200ms);
        if (result >= 0)
            return;
        say(fmt::format("the capture on {} has ended: {}", name, pcap_geterr(capture.get())));
        status = found_failure;
        runtime.stop();
    });
    say(fmt::format("listening on {}", name));
    runtime.run();

    network.finish();
    report_losses(network.losses());
    if (pcap_stat counts{}; pcap_stats(capture.get(), &counts) == 0 && counts.ps_drop > 0) {
        say(fmt::format("the kernel dropped {} packets", counts.ps_drop));
        status = found_failure;
    }
    return status;
}

} // namespace mcm
