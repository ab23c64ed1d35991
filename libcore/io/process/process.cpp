#include "io/process/process.hpp"

#include "io/loop/system_loop.hpp"
#include "io/process/log.hpp"

namespace mcm {
namespace {

class SystemProcess final : public Process {
public:
    Loop& loop() override { return loop_; }
    FileSystem& files() override { return system_files(); }
    std::unique_ptr<Output> open_output(const std::string& path, std::function<void()> on_change) override {
        return open_system_output(loop_, path, on_change);
    }
    std::unique_ptr<Input> open_input(Input::Options options) override {
        return open_system_input(loop_, std::move(options));
    }
    void finish_messages() override { log_.finish(); }

private:
    SystemLoop loop_;
    Log log_{loop_};
};

} // namespace

std::unique_ptr<Process> make_system_process() {
    return std::make_unique<SystemProcess>();
}

} // namespace mcm
