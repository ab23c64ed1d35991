#include "app/host/console_server.hpp"

#include "io/files/terminal.hpp"
#include "io/links/ymodem.hpp"
#include "io/loop/channel.hpp"

#include <fcntl.h>

namespace mcm {

class ConsoleServer::Client {
public:
    Client(ConsoleServer& server, Fd socket) : server_(server), socket_(std::move(socket)), menu_(server.subject_) {
        listen();
        send(menu_.greeting());
    }

    Menu& menu() { return menu_; }
    bool has_left() const { return left_; }

    /// For the analyzer's text, which nobody waits for.
    void offer(std::string_view text) {
        if (text.empty() || !channel_)
            return;
        if (channel_->backlog() > most_unsent)
            skipped_ = true;
        else
            send(fmt::format("{}{}",
                             std::exchange(skipped_, false)
                                 ? "\n(some traffic is left out, since this terminal fell behind)\n"
                                 : "",
                             text));
    }

private:
    static constexpr std::size_t most_unsent = std::size_t{64} * 1024;

    void listen() {
        channel_ =
            std::make_unique<Channel>(server_.loop_, Fd(::fcntl(socket_.get(), F_DUPFD_CLOEXEC, 0)),
                                      Channel::Handlers{[this](Bytes keys) { press(keys); },
                                                        [this](int /*error*/) { leave(); }, [this] { drained(); }},
                                      64);
    }

    void send(std::string_view text) { channel_->send(bytes_of(with_crlf(text))); }

    void press(Bytes keys) {
        Menu::Reply reply = menu_.press(keys);
        send(reply.text);
        channel_->pause(channel_->backlog() > most_unsent || reply.quit);
        if (reply.quit)
            leave();
        if (reply.transfer)
            transfer(*reply.transfer);
    }

    void leave() {
        leaving_ = true;
        if (channel_->backlog() == 0 || channel_->write_error() != 0)
            drained();
    }

    void drained() {
        left_ = leaving_;
        if (left_)
            server_.reaper_.soon();
        else
            channel_->pause(false);
    }

    /// The socket is the other program's until it has finished.
    void transfer(const Transfer& wish) {
        if (const Result<> present = Ymodem::check_installed(); !present)
            return send(present.error().message + '\n');
        send(wish.content ? "Start a Ymodem download in your terminal program now.\n"
                          : "Send the file by Ymodem from your terminal program now.\n");
        channel_.reset();
        ymodem_.emplace(
            server_.loop_, socket_.get(), wish.name, wish.content,
            [this, wish](const Result<std::string>& received) {
                listen();
                if (!received)
                    send(fmt::format("\n{}\n", received.error().message));
                else
                    send('\n' + (wish.content ? std::string("The file was sent.\n") : wish.on_received(*received)));
            });
    }

    ConsoleServer& server_;
    Fd socket_;
    Menu menu_;
    std::unique_ptr<Channel> channel_;
    std::optional<Ymodem> ymodem_;
    bool skipped_ = false;
    bool leaving_ = false;
    bool left_ = false;
};

ConsoleServer::ConsoleServer(Loop& loop, const std::string& path, Subject& subject)
    : loop_(loop), subject_(subject),
      reaper_(loop, [this] { clients_.remove_if([](const auto& client) { return client->has_left(); }); }),
      listener_(loop, path, [this](Fd socket) {
          const bool has_spare = static_cast<bool>(Fd(::dup(socket.get())));
          if (clients_.size() < most_clients && has_spare)
              clients_.push_back(std::make_unique<Client>(*this, std::move(socket)));
      }) {}

ConsoleServer::~ConsoleServer() = default;

void ConsoleServer::show(std::size_t port, Traffic traffic, Bytes bytes) {
    for (const auto& client : clients_)
        client->offer(client->menu().show(port, traffic, bytes, loop_.now()));
}

void ConsoleServer::show(unsigned level, std::string_view message) {
    for (const auto& client : clients_)
        client->offer(client->menu().show(level, message));
}

} // namespace mcm
