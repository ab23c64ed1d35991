#pragma once

#include "stage.hpp"

namespace mcm::sim {

/// A processor that holds an EtherNet/IP connection to the flat adapter. It believes the words whose bit is set.
class Scanner {
public:
    explicit Scanner(Stage& stage);

    /// Gives one of the write commands a new value.
    void change_output(std::size_t choice);

private:
    void step();
    void send_message(int command, const Octets& data);
    void hear(const Octets& message);
    void take_input(const Octets& packet);
    void set_output(const ListedCommand& command);
    /// The windows that each bit of the input speaks for, in the order of the bits.
    std::vector<std::vector<Window>> list_bits() const;
    int input_words() const { return read_area_words + 2 + static_cast<int>((bits_.size() + 15) / 16); }

    Stage& stage_;
    std::vector<std::vector<Window>> bits_;
    std::shared_ptr<Wire> wire_;
    Octets session_ = Octets(4);
    /// Empty until the connection is open.
    Octets connection_;
    int sequence_ = 0;
    Registers output_ = Registers(write_area_words);
};

} // namespace mcm::sim
