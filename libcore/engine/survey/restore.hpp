#pragma once

#include "engine/master/answer.hpp"
#include "engine/master/tag_write.hpp"
#include "engine/survey/backup.hpp"

#include <list>

namespace mcm {

/// Makes one request on the link of one of a port's tags.
using AskAt = std::function<Answer(const Port&, const Tag&, const Request&)>;

/// Reads the factor of a write that needs one, and then sends it.
Outcome send_write(const AskAt& ask, const Port& port, TagWrite& write);

/// Compares devices with a backup, and writes what differs. The backup must outlive it.
class Restore {
public:
    struct Item {
        const SavedValue* saved;
        /// The port that reads it, and its tag there.
        const Port* port;
        TagWrite write;
        /// Why the latest read of it failed.
        Outcome reading{};
        /// What the device held at first, and at the latest read.
        Value was{};
        Value holds{};
        bool differed = false;
        bool differs = false;
        bool is_written = false;
        /// Why its write failed.
        Outcome writing{};

        /// Why the device is not known to hold it. Empty if it is.
        std::string failure() const;
    };

    Restore(const Backup& backup, const Profile& profile, AskAt ask);

    /// Reads every value. False if any could not be read.
    bool compare();
    /// Writes those that differ, in the order of the backup but for scale factors, which go first. Then it reads
    /// all of them again, since one setting can change another.
    void write_differences();

    std::span<const Item> items() const { return items_; }

private:
    /// A port with only the tags to restore, and the item of each.
    struct Reader {
        Port port;
        std::vector<std::size_t> items{};
    };

    Answer ask(const Port& port, const Tag& tag, const Request& request);
    void read_all();
    void judge(Item& item, Words words);
    void write_factors();
    std::size_t length_of_run(std::size_t first) const;
    Outcome send_run(std::span<Item> run);
    void write_run(std::span<Item> run);

    const Profile& profile_;
    AskAt ask_;
    std::list<Reader> readers_;
    std::vector<Item> items_;
    /// The devices that have not answered, by link and unit. Nothing more is sent to them in that step.
    std::map<std::pair<std::string, Unit>, Outcome> silent_;
};

} // namespace mcm
