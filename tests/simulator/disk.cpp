#include "heap.hpp"
#include "machine.hpp"

namespace mcm::sim {

class Disk::File final : public AppendFile {
public:
    File(Disk& disk, std::string path) : disk_(disk), path_(std::move(path)) {}

    Result<> append(std::string_view text) override { return disk_.add(path_, text, false); }
    Result<> truncate(std::uint64_t size) override {
        disk_.files[path_].resize(static_cast<std::size_t>(size));
        return {};
    }
    std::uint64_t size() const override { return disk_.files[path_].size(); }
    bool is_at_its_path() const override { return disk_.exists(path_); }

private:
    Disk& disk_;
    std::string path_;
};

std::optional<std::uint64_t> Disk::size_of(const std::string& path) {
    return exists(path) ? std::optional<std::uint64_t>(files[path].size()) : std::nullopt;
}

Result<std::string> Disk::read(const std::string& path, std::size_t limit) {
    if (!exists(path))
        return fail("cannot read {}: No such file or directory", path);
    return files[path].substr(0, limit + 1);
}

std::optional<std::string> Disk::read_part(const std::string& path, std::uint64_t offset, std::size_t size) {
    return exists(path) ? std::optional(files[path].substr(static_cast<std::size_t>(offset), size)) : std::nullopt;
}

Result<std::unique_ptr<AppendFile>> Disk::open_to_append(const std::string& path, Keeping /*keeping*/) {
    files.try_emplace(path);
    return std::unique_ptr<AppendFile>(std::make_unique<File>(*this, path));
}

Result<> Disk::replace(const std::string& path, std::string_view content, Keeping /*keeping*/) {
    return add(path, content, true);
}

Result<> Disk::add(const std::string& path, std::string_view text, bool replaces) {
    const Heap::Owner owner(Heap::simulator);
    if (fullness > 0 && !text.empty()) {
        world_.reach("a write met a full disk");
        return fail("cannot write to {}: No space left on device", path);
    }
    if (replaces)
        files[path].clear();
    files[path] += text;
    on_written(path, text);
    return {};
}

} // namespace mcm::sim
