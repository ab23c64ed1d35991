#pragma once

#include "stage.hpp"

#include <list>

namespace mcm::sim {

/// A Modbus master on one connection to a slave port, or on its serial line. It hands each reply to the judges.
class Client {
public:
    Client(Stage& stage, std::size_t port, int channel) : stage_(stage), port_(port), channel_(channel) {}

    void attach(std::shared_ptr<Wire> wire);
    bool is_connected() const { return wire_ && wire_->is_open(); }
    bool has_left() const { return has_left_; }
    bool is_idle() const { return pending_.empty(); }

    void read(const Window& window);
    /// `choice` picks, now and then, a value that the tag does not allow.
    void write(const Window& window, std::size_t choice);
    /// On a serial line: gives up on the request in hand, and asks another device.
    void move_on();
    /// Closes its sending side, and goes on listening.
    void half_close();
    void vanish();
    /// Fails if a request has waited for longer than that.
    void check_replies(Duration patience);

private:
    struct Request {
        Window window;
        Packet packet;
        Time asked{};
        Order* order = nullptr;
        WordJudge::Write* word = nullptr;
    };

    bool is_serial() const { return stage_.site.ports[port_].is_serial; }
    Wrapping wrapping() const { return is_serial() ? Wrapping::rtu : Wrapping::mbap; }
    void ask(Request request);
    void transmit(Request& request);
    void take_next();
    void hear(const Octets& bytes);
    void take_reply(const Packet& reply);
    void take_reading(const Request& request, const Packet& reply);
    void take_confirmation(const Request& request, const Packet& reply);
    void closed();

    Stage& stage_;
    std::size_t port_;
    int channel_;
    std::shared_ptr<Wire> wire_;
    /// On a serial line only the first has been sent.
    std::deque<Request> pending_;
    int transactions_ = 0;
    /// It has half-closed or vanished.
    bool has_left_ = false;
    Time last_sent_{};
};

/// The clients of all slave ports: one that stays on each and reads all that it shows, and those that events bring.
class Clients {
public:
    explicit Clients(Stage& stage);

    /// The site has changed.
    void look_again();
    void act(const Event& event);
    /// Whether those that events brought have had their replies.
    bool are_done() const;
    void check_replies();

private:
    void watch(std::size_t port);
    /// Null if nothing listens.
    Client* visit(std::size_t port);
    void write(Client& client, std::size_t port, std::size_t choice);
    void pipeline(const Event& event, std::size_t port);

    Stage& stage_;
    /// By port.
    std::vector<std::vector<Window>> windows_;
    std::deque<Client> residents_;
    std::list<Client> visitors_;
    int channels_ = 0;
};

} // namespace mcm::sim
