#pragma once

#include "config/module_formats/image.hpp"
#include "modules/backplane/layout.hpp"

namespace mcm::bp {

/// The MVI69E-MBS's side of fetching its configuration file from the processor.
class FileFetch {
public:
    /// The id of the next request. Its sign changes whenever it would be the same as the last.
    int next_id() {
        const int id = announced_ ? mvi69::file_data_block : mvi69::file_info_block;
        return last_id_ = id == last_id_ ? -id : id;
    }

    void fill(Block& request, std::size_t block_size) const {
        if (!announced_)
            return;
        WordBuffer number(2);
        put_long(number, 0, receiver_.offset());
        request.put("offset", number).put("offset_again", number);
        put_long(number, 0, std::min(receiver_.remaining(), mvi69::piece_size(block_size)));
        request.put("length", number);
    }

    /// False for a reply that is invalid or is not the next piece of the file.
    bool take(const Block& answer) {
        if (answer.is("file_info"))
            return announced_ = receiver_.take_info(answer.words());
        return announced_ && receiver_.take_data(answer.words());
    }

    /// The file, once it is whole; the next request then starts anew. An error if its CRC is wrong.
    std::optional<Result<std::string>> finish() {
        if (!announced_ || receiver_.remaining() > 0)
            return std::nullopt;
        announced_ = false;
        return receiver_.is_intact() ? Result<std::string>(receiver_.text())
                                     : fail("its CRC is not the one announced");
    }

private:
    mvi69::FileReceiver receiver_;
    bool announced_ = false;
    int last_id_ = 0;
};

} // namespace mcm::bp
