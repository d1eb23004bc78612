#include "feeder/check/feeder_user.h"

#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <map>

#include "feeder/sharing/queue_folder.h"

namespace ringfeed::check {
namespace {

using config::Configuration;
using config::Severity;

bool is_inns_feeder(const Configuration& configuration) {
  return !configuration.own_entries.empty() || configuration.settings.is_default_config_of_inn();
}

// Returns nothing if no particular user is called for, so that whoever asks may run the feeder.
std::optional<User> find_feeder_user(const Configuration& configuration) {
  const config::Settings& settings = configuration.settings;
  const passwd* news =
      is_inns_feeder(configuration) ? ::getpwnam(settings.site.runasuser.c_str()) : nullptr;
  if (news != nullptr) {
    User user{news->pw_name, news->pw_uid, news->pw_gid};
    if (const group* named = ::getgrnam(settings.site.runasgroup.c_str())) user.gid = named->gr_gid;
    return user;
  }
  std::vector<std::string> folders{settings.backlog_directory};
  for (const auto& folder : sharing::list_queue_folders(settings.backlog_directory)) {
    if (folder.belongs_to(settings.config_file) || folder.is_ownerless()) {
      folders.push_back(folder.layout.root);
    }
  }
  for (const std::string& folder : folders) {
    struct stat status {};
    if (::stat(folder.c_str(), &status) == 0 && status.st_uid != 0) {
      return user_with_id(status.st_uid, status.st_gid);
    }
  }
  return std::nullopt;
}

// An operator may check a draft in a place that the feeder's user cannot read. This reads it again
// from `files`, the contents that root read. Password files are left out of those, so that the
// user's access to them is still checked.
Configuration reread_draft(const config::Options& options, const Configuration& as_root,
                           std::map<std::string, std::string> files) {
  for (const auto& peer : as_root.settings.peers) files.erase(peer->link.password_file);
  config::Options same_file = options;
  same_file.config_file = as_root.settings.config_file;
  return config::read_configuration(same_file, [&](const std::string& path) {
    const auto known = files.find(path);
    return known != files.end() ? known->second : config::read_from_disk(path);
  });
}

}  // namespace

User user_with_id(uid_t uid, gid_t group_if_unknown) {
  const passwd* entry = ::getpwuid(uid);
  if (entry == nullptr) return {std::to_string(uid), uid, group_if_unknown};
  return {entry->pw_name, uid, entry->pw_gid};
}

Result<> become(const User& user) {
  if (::initgroups(user.name.c_str(), user.gid) != 0 || ::setgid(user.gid) != 0 ||
      ::setuid(user.uid) != 0) {
    return os_error("cannot become user " + user.name);
  }
  ::umask(002);
  return {};
}

FeederView read_as_feeder(const config::Options& options) {
  // The configuration says who the feeder's user is, so it is read once to learn that, and again as
  // that user.
  std::map<std::string, std::string> files;
  Configuration first = config::read_configuration(options, [&](const std::string& path) {
    auto bytes = config::read_from_disk(path);
    if (bytes) files[path] = *bytes;
    return bytes;
  });
  const std::optional<User> user = find_feeder_user(first);
  if (!user || user->uid == ::geteuid()) return {std::move(first)};
  if (first.findings.first(Severity::error) != nullptr) return {std::move(first), false};
  if (const Result<> became = become(*user); !became) {
    first.findings.add(Severity::warning, "",
                       fmt::format("the feeder runs as user {0}, so its access to files was not "
                                   "checked; run this as {0} or as root",
                                   user->name));
    return {std::move(first), false};
  }

  Configuration second = config::read_configuration(options, config::read_from_disk);
  const config::Finding* error = second.findings.first(Severity::error);
  if (error == nullptr && second.settings.config_file == first.settings.config_file) {
    return {std::move(second)};
  }
  // The feeder's user cannot read what root read. That is an error for a feeder that INN runs, and
  // a warning for any other file, which may be a draft.
  const std::string advice = fmt::format("the feeder runs as user {}; let that user read {}",
                                         user->name, error != nullptr ? "it" : "this file");
  if (error != nullptr && is_inns_feeder(first)) {
    second.findings.add(Severity::error, "", advice);
    return {std::move(second)};
  }
  Configuration draft = reread_draft(options, first, std::move(files));
  draft.findings.add(Severity::warning, error != nullptr ? "" : first.settings.config_file,
                     error != nullptr ? error->text() + "; " + advice : advice);
  return {std::move(draft)};
}

}  // namespace ringfeed::check
