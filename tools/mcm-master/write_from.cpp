#include "mcm-master/write_from.hpp"

#include "mcm-master/advice.hpp"
#include "mcm-master/tag_client.hpp"

#include <fmt/ranges.h>

namespace mcm {
namespace {

void say_left_alone(const Backup& backup) {
    constexpr std::size_t most_named = 10;
    for (const auto& [reason, names] : backup.left_alone) {
        const auto named = std::span(names).first(std::min(names.size(), most_named));
        say(printable(fmt::format("left alone {} {}: {}{}", counted(names.size(), "record"), reason,
                                  fmt::join(named, "; "), names.size() > most_named ? "; and more" : "")));
    }
}

Row difference_row(const Restore::Item& item) {
    const Tag& tag = item.write.tag();
    Row row{"difference"};
    if (!tag.name.empty())
        row.text("name", tag.name);
    row.number("unit", number(item.port->unit_of(tag)))
        .text("table", name_of(tag.address.table))
        .number("address", tag.address.offset);
    return row.add("was", item.was).add("wanted", item.write.held());
}

void report_comparison(Runtime& runtime, const Restore& restore) {
    std::string advice;
    for (const Restore::Item& item : restore.items()) {
        if (item.differed)
            runtime.record(difference_row(item));
        if (item.reading.ok())
            continue;
        say(fmt::format("{} could not be read: {}", item.saved->label(), item.reading.error), "unread");
        const Tag& tag = item.write.tag();
        if (advice.empty())
            advice = advice_on(item.reading.status, item.port->link_of(tag), item.port->unit_of(tag), {});
    }
    if (!advice.empty())
        say(advice);
}

/// False if anything did not take.
bool report_writes(Runtime& runtime, const Restore& restore) {
    std::size_t failures = 0;
    std::size_t written = 0;
    for (const Restore::Item& item : restore.items()) {
        const std::string failure = item.failure();
        if (!item.differed && failure.empty())
            continue;
        ++(failure.empty() ? written : failures);
        if (!failure.empty())
            say(fmt::format("{} {}: {}", item.saved->label(),
                            item.reading.ok() ? "did not take" : "may not have taken", failure));
        // The other formats take their columns from the first row.
        Row row = difference_row(item);
        runtime.record(failure.empty() && runtime.format() == Format::json ? row : row.text("error", failure));
    }
    if (failures > 0 || runtime.format() == Format::table)
        say(fmt::format("{} restored, {} not, and {} already right", counted(written, "value"), failures,
                        restore.items().size() - written - failures));
    return failures == 0;
}

} // namespace

int write_from(const Backup& backup, const Profile& profile, const LinkOptions& options, bool is_dry_run) {
    say_left_alone(backup);
    if (backup.values.empty())
        throw StartError("that leaves nothing to restore");
    Runtime runtime({.format = options.format, .rows_only = true});
    TagClient client(runtime, options.trace);
    Restore restore(backup, profile, client.as_function());
    const bool has_read_all = restore.compare();
    if (has_read_all && !is_dry_run)
        restore.write_differences();
    client.close();

    if (has_read_all && !is_dry_run)
        return runtime.finish_job(report_writes(runtime, restore) ? success : found_failure);
    report_comparison(runtime, restore);
    if (!is_dry_run)
        say("nothing was written");
    if (!has_read_all)
        return runtime.finish(is_dry_run ? could_not_read : found_failure);
    return runtime.finish(std::ranges::any_of(restore.items(), &Restore::Item::differed) ? found_failure : success);
}

} // namespace mcm
