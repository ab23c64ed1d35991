#pragma once

#include "common/link_options.hpp"
#include "engine/survey/backup.hpp"

namespace mcm {

/// Brings the devices to the backup's values, or with `is_dry_run` only compares. Prints each difference, and
/// returns the exit status.
int write_from(const Backup& backup, const Profile& profile, const LinkOptions& options, bool is_dry_run);

} // namespace mcm
