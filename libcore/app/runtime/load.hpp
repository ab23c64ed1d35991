#pragma once

#include "config/lint/document.hpp"
#include "io/files/file_system.hpp"

#include <functional>

namespace mcm {

/// Reads and lints a file, or for "-" standard input. Only a file that cannot be read is an error here.
/// With `says_guess`, it tells of each file whose encoding had to be guessed.
Result<Document> read_document(const std::string& path, const Profile* profile = nullptr, bool says_guess = false,
                               FileSystem& files = system_files());

/// Prints findings on standard error: all, or only those that stop a program.
void report_findings(const std::string& path, const Findings& findings, bool all = true);

/// The configuration of a file that has no errors. Prints its errors, and on a terminal its warnings too, which
/// would otherwise fill the mail of a cron job. The error is empty if all there is to say has been printed.
/// An error for which `tolerates` returns true is printed, but does not stop the program.
Result<Config> load_config(const std::string& path, const Profile* profile = nullptr,
                           const std::function<bool(const Finding&, Document&)>& tolerates = {},
                           FileSystem& files = system_files());

} // namespace mcm
