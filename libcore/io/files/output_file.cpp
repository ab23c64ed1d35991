#include "io/files/output_file.hpp"

namespace mcm {

Result<> OutputFile::open() {
    if (!file_ || !file_->is_at_its_path()) {
        was_created_ = !files_.exists(path_);
        auto opened = files_.open_to_append(path_, keeping_);
        if (!opened)
            return opened.error();
        file_ = std::move(*opened);
    }
    size_ = file_->size();
    return {};
}

Result<> OutputFile::append(std::string_view text) {
    Result<> added = file_->append(text);
    size_ = file_->size();
    return added;
}

Result<> OutputFile::truncate(std::uint64_t size) {
    Result<> cut = file_->truncate(size);
    size_ = file_->size();
    return cut;
}

Result<> OutputFile::replace(std::string_view text) {
    const Result<> replaced = files_.replace(path_, text, keeping_);
    return replaced ? open() : replaced;
}

void OutputFile::remove_if_unused() {
    if (was_created_ && size_ == 0 && is_intact())
        files_.remove(path_);
}

} // namespace mcm
