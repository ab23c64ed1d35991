#pragma once

#include "engine/slave/session.hpp"
#include "modules/catalog/modules.hpp"
#include "support.hpp"

#include <fmt/ranges.h>

namespace mcm::test {

/// A module in a rack, on a made-up clock. If its first port is a slave, that has one connection.
class RackRig final : public bp::Rack {
public:
    explicit RackRig(const std::string& toml) : file_(config_of(toml)), module_(bp::make_module(*this, true)) {
        module_->boot(Boot::cold);
    }

    bp::Mvi& module() { return *module_; }
    bp::PagedMvi& paged() { return dynamic_cast<bp::PagedMvi&>(*module_); }

    /// The first words of the input image.
    std::string input(std::size_t count = 2) {
        return fmt::format("{}", fmt::join(Words(paged().input().words()).first(count), " "));
    }

    /// Sends an output image, and returns the first words of the next input image.
    std::string exchange(WordBuffer output, std::size_t count = 2) {
        require(paged().exchange(std::move(output)));
        return input(count);
    }

    /// Gives the slave port a PDU for unit 1 on Modbus/TCP, and returns the PDU that it sends at once, if any.
    std::string request(std::string_view pdu) {
        session_->received(hex(fmt::format("0001 0000 {:04X} 01 {}", hex(pdu).size() + 1, pdu)), now_);
        return reply();
    }
    std::string reply() { return to_hex(session_->step(now_).send).erase(0, 21); }

    void pass(Duration span) {
        const Instant end = now_ + span;
        while (call_back_ <= end) {
            now_ = std::exchange(call_back_, never);
            module_->attend();
        }
        now_ = end;
    }

    std::uint16_t word(std::size_t db) { return station().database().words()[db]; }
    bool is_deaf() const { return deaf_; }
    Lines records() { return printed_.take(); }

    const Config& file() const override { return file_; }
    Station& station() override { return handover_.station(); }
    void shut_down(Boot kind) override {
        session_.reset();
        handover_.begin(kind);
    }
    void configure(Config config, Recorder& records_to, Station::Admit admit) override {
        session_.reset();
        handover_.replace(std::make_unique<Station>(
            std::move(config), records_to,
            Station::Options{.admit = std::move(admit), .clock = [this] { return now_; }}));
    }
    void open_ports() override {
        handover_.complete();
        if (!station().ports().empty() && station().ports().front().server)
            session_.emplace(*station().ports().front().server, station().config().ports.front(), Caller{});
    }
    void set_deaf(std::size_t /*port*/, bool deaf) override { deaf_ = deaf; }
    void release(std::size_t /*port*/) override { session_->release(now_); }
    plus::Node* join(const Port* /*port*/) override { return nullptr; }
    void call_back(Instant when) override { call_back_ = std::min(call_back_, when); }
    Instant now() const override { return now_; }
    WallTime wall_time() const override { return {}; }
    Recorder& recorder() override { return printed_.recorder(); }
    void notify(const std::string& /*message*/) override {}
    void show(plus::Activity /*level*/, const std::function<std::string()>& /*text*/) override {}

private:
    Config file_;
    Instant now_ = start;
    Instant call_back_ = never;
    bool deaf_ = false;
    Printed printed_;
    Handover handover_;
    std::optional<Session> session_;
    std::unique_ptr<bp::Mvi> module_;
};

inline constexpr std::string_view slave_port = "role = 'slave'\nlink = 'tcp://:502'\n";
inline constexpr std::string_view master_port =
    "role = 'master'\nlink = 'tcp://plc:502'\n"
    "command = [{unit = 17, function = 3, address = 107, count = 3, db = 0}]\n";

/// An MVI69E-MBS with three read blocks of 60 words from word 0, and two write blocks from word 1000. The last of
/// each is short.
inline std::string mvi69_file(std::string_view port, std::string_view port_keys = "") {
    return fmt::format("[module]\nprofile = 'mvi69e-mbs'\n[backplane]\nblock_size = 60\nfail_count = 3\n"
                       "read_start = 0\nread_count = 130\nwrite_start = 1000\nwrite_count = 61\n"
                       "[[port]]\nname = 'p'\n{}{}\n",
                       port, port_keys);
}

} // namespace mcm::test
