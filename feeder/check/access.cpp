#include "feeder/check/access.h"

#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <array>
#include <set>

#include "common/fd.h"
#include "common/files.h"
#include "common/path.h"
#include "feeder/check/feeder_user.h"
#include "feeder/config/layout.h"
#include "feeder/net/filters/tls_contexts.h"
#include "feeder/net/rnews/batch_store.h"
#include "feeder/spool/maps.h"

namespace ringfeed::check {
namespace {

using config::Severity;

class AccessCheck {
 public:
  AccessCheck(const config::Settings& settings, config::Findings& findings)
      : settings_(settings), findings_(findings) {}

  void run() {
    check_spool();
    check_queue();
    check_input();
    check_logs();
    for (const auto& peer : settings_.peers) check_peer("peer " + peer->name, peer->link);
    if (settings_.dynamic_peers) check_peer("-y", settings_.peer_defaults.link);
  }

 private:
  void report(Severity severity, std::string_view what, const Error& error,
              std::string_view advice) {
    findings_.add(severity, "", fmt::format("{}: {}; {}", what, error.message, advice));
  }

  // Returns whether the file exists and can be read. A missing file is not reported, since a site
  // need not have every kind of storage.
  bool check_readable(Severity severity, std::string_view what, const std::string& path) {
    const int mode = is_directory(path) ? R_OK | X_OK : R_OK;
    if (::access(path.c_str(), mode) == 0) return true;
    const Error error = os_error(path);
    if (error.kind != ErrorKind::not_found) {
      report(severity, what, error, "let user " + user_.name + " read it");
    }
    return false;
  }

  void check_spool() {
    constexpr std::string_view kWhat = "the spool cannot be read";
    for (const std::string& path :
         {settings_.patharticles, settings_.news_spool, settings_.tradspool_map}) {
      check_readable(Severity::mistake, kWhat, path);
    }
    if (settings_.site.has_inn() && !exists(settings_.patharticles) && errno == ENOENT) {
      report(Severity::warning, kWhat, os_error(settings_.patharticles),
             "correct patharticles in " + settings_.site.inn_conf);
    }
    if (settings_.site.is_32_bit) {
      findings_.add(Severity::warning, settings_.site.inn_conf,
                    "innd is a 32-bit program, whose CNFS and timecaf ringfeed cannot read; keep "
                    "innfeed unless storage.conf has only tradspool and timehash");
    }
    const bool has_cnfs = check_readable(Severity::mistake, kWhat, settings_.cycbuff_conf);
    if (!has_cnfs) return;
    spool::BufferMap map;
    if (const auto text = config::read_from_disk(settings_.cycbuff_conf)) map.update(*text);
    for (const auto& [name, path] : map.paths) {
      const bool is_readable = check_readable(Severity::mistake, kWhat, path);
      if (is_readable && settings_.site.is_32_bit) {
        findings_.add(Severity::mistake, settings_.cycbuff_conf,
                      "these buffers have the layout of a 32-bit INN; keep innfeed");
      }
    }
  }

  void check_queue() {
    constexpr std::string_view kWhat = "the queue cannot be written";
    const config::Layout layout(settings_);
    const std::string advice = fmt::format("run 'chown -R {}: {}'", user_.name, layout.root);
    if (!exists(layout.root)) {
      if (const Result<> writable = check_can_write_in(layout.root); !writable) {
        report(Severity::mistake, kWhat, writable.error(),
               fmt::format("give {} to user {}, or set another backlog-directory",
                           settings_.backlog_directory, user_.name));
      }
    } else if (const auto fault = first_unwritable({layout.root, layout.queue, layout.queue_lock,
                                                    layout.queue + "/data.mdb",
                                                    layout.queue + "/lock.mdb", layout.journals})) {
      report(Severity::mistake, kWhat, *fault, advice);
    } else if (const auto input_fault = first_unwritable(input_folders(layout))) {
      report(Severity::warning, "some input cannot be taken", *input_fault, advice);
    }
    struct statfs disk {};
    if (::statfs(settings_.backlog_directory.c_str(), &disk) == 0 &&
        disk.f_type == NFS_SUPER_MAGIC) {
      findings_.add(Severity::warning, settings_.backlog_directory,
                    "the queue is not safe on NFS; set backlog-directory to a local disk");
    }
  }

  static std::vector<std::string> input_folders(const config::Layout& layout) {
    std::vector<std::string> folders{layout.inbox, layout.staged};
    if (const auto names = list_folder(layout.journals)) {
      for (const std::string& name : *names) folders.push_back(layout.journals + "/" + name);
    }
    return folders;
  }

  // Skips paths that do not exist, since the feeder makes them.
  static std::optional<Error> first_unwritable(const std::vector<std::string>& paths) {
    for (const std::string& path : paths) {
      const int mode = R_OK | W_OK | (is_directory(path) ? X_OK : 0);
      if (::access(path.c_str(), mode) != 0 && errno != ENOENT) return os_error(path);
    }
    return std::nullopt;
  }

  // The feeder takes a file of lines by renaming it, so it must be able to write in the folder.
  void check_can_take(std::string_view what, const std::string& path) {
    const bool is_readable = check_readable(Severity::warning, what, path);
    if (!is_readable) return;
    if (const Result<> writable = check_can_write_in(folder_of(path)); !writable) {
      report(Severity::warning, what, writable.error(), "let user " + user_.name + " write there");
    }
  }

  void check_input() {
    if (const std::string& funnel = settings_.input_file; !funnel.empty()) {
      constexpr std::string_view kWhat = "the funnel file cannot be read";
      if (exists(funnel) || errno != ENOENT) {
        check_readable(Severity::mistake, kWhat, funnel);
      } else {
        report(Severity::warning, kWhat, os_error(funnel),
               "the feeder would wait for it, so check that innd writes this very file");
      }
    }
    for (const std::string& file : settings_.spill_files) {
      check_can_take("innd's spill file cannot be taken", file);
    }
    if (::access(settings_.backlog_directory.c_str(), X_OK) != 0) return;
    for (const auto& peer : settings_.peers) {
      for (const char* ending : {"", ".input", ".output"}) {
        check_can_take("innfeed's backlog cannot be taken",
                       settings_.backlog_directory + "/" + peer->name + ending);
      }
    }
  }

  enum class WriteMethod { appended, replaced };

  void check_log(std::string_view key, const std::string& path, WriteMethod method) {
    if (path.empty()) return;
    const std::string folder = folder_of(path);
    // The feeder makes its backlog directory, and no other folder.
    if (folder == settings_.backlog_directory && !exists(folder)) return;
    struct stat file {};
    // A file that is created or replaced needs a writable folder. One that is appended to, or is a
    // device such as /dev/null, needs only to be writable itself.
    const bool is_written_in_place = ::stat(path.c_str(), &file) == 0 &&
                                     (method == WriteMethod::appended || !S_ISREG(file.st_mode));
    const std::string& needed = is_written_in_place ? path : folder;
    if (!S_ISDIR(file.st_mode) && ::access(needed.c_str(), W_OK) == 0) return;
    const Error error = os_error(needed, S_ISDIR(file.st_mode) ? EISDIR : errno);
    report(Severity::warning, fmt::format("{} cannot be written", key), error,
           fmt::format("{} user {}, or set another {}",
                       error.kind == ErrorKind::not_found ? "make it for" : "give it to",
                       user_.name, key));
  }

  void check_logs() {
    check_log("log-file", settings_.log_file, WriteMethod::appended);
    check_log("article-log", settings_.article_log, WriteMethod::appended);
    check_log("status-file", settings_.status_file, WriteMethod::replaced);
    check_log("pid-file", settings_.pid_file, WriteMethod::replaced);
  }

  void check_peer(const std::string& what, const config::LinkSettings& link) {
    // Many peers may name the same files, which are slow to read.
    const bool is_new =
        tls_files_seen_.insert({link.tls_ca_file, link.tls_cert_file, link.tls_key_file}).second;
    if (is_new) check_tls(what, link);
    if (link.transport == config::Transport::rnews) check_rnews(what, link);
  }

  // A TLS file that does not exist is not reported here, because loading has reported it.
  void check_tls(const std::string& what, const config::LinkSettings& link) {
    bool are_all_there = true;
    for (const std::string& path : {link.tls_ca_file, link.tls_cert_file, link.tls_key_file}) {
      are_all_there = are_all_there && (path.empty() || exists(path));
    }
    if (const Result<> loaded = net::check_tls_files(link); !loaded && are_all_there) {
      report(Severity::mistake, what, loaded.error(),
             fmt::format("it must be a PEM file with no pass phrase that user {} can read",
                         user_.name));
    }
  }

  void check_rnews(const std::string& what, const config::LinkSettings& link) {
    if (const Result<> usable = net::check_batch_target(link); !usable) {
      // A command that is not found is only a warning, since innd may give the feeder another PATH.
      const bool is_command = !link.rnews_command.empty();
      report(is_command ? Severity::warning : Severity::mistake, what, usable.error(),
             is_command ? "give rnews-command the full path of a program"
                        : "let user " + user_.name + " write in rnews-directory");
    }
  }

  const config::Settings& settings_;
  config::Findings& findings_;
  std::set<std::array<std::string, 3>> tls_files_seen_;
  const User user_ = user_with_id(::geteuid(), ::getegid());
};

}  // namespace

void check_access(const config::Settings& settings, config::Findings& findings) {
  AccessCheck(settings, findings).run();
}

}  // namespace ringfeed::check
