#include "feeder/config/keys/process_settings.h"

#include <fmt/format.h>

#include <algorithm>

#include "common/path.h"
#include "feeder/config/layout.h"

namespace ringfeed::config {
namespace {

// A relative name on the command line may start from an INN directory or from the current one.
std::string usual_unless_only_other_exists(const std::string& usual, const std::string& other) {
  return !exists(usual) && exists(other) ? other : usual;
}

void apply_flags(Scope& global, const Options& options, const InnSite& site, Findings& findings) {
  const auto set_path = [&](const char* key, const std::optional<std::string>& name,
                            const char* flag) {
    // With no INN there is no pathlog or pathrun, and a flag means what it does to any command.
    if (name) {
      global.set_by_flag(key, site.has_inn() ? *name : inn_path(current_directory(), *name), flag,
                         findings);
    }
  };
  set_path("news-spool", options.spool_directory, "-a");
  set_path("backlog-directory", options.backlog_directory, "-b");
  set_path("log-file", options.log_file, "-l");
  set_path("pid-file", options.pid_file, "-p");
  set_path("status-file", options.status_file, "-S");
  if (options.debug_level) {
    global.set_by_flag("debug-level", std::to_string(*options.debug_level), "-d", findings);
  }
  if (options.backlog_limit) {
    global.set_by_flag("backlog-limit", std::to_string(options.backlog_limit->bytes), "-e",
                       findings);
  }
  if (options.connection_stats) global.set_by_flag("connection-stats", "true", "-z", findings);
  if (options.no_mmap) {
    findings.add(Severity::info, "-M", fmt::format("not needed: {}", find_key("use-mmap")->help));
  }
  if (options.article_memory) {
    findings.add(Severity::info, "-o",
                 "not needed: the articles held in memory are always bounded");
  }
}

void apply_inn_conf(Scope& global, const InnSite& site, Findings& findings) {
  const auto source = [&](const char* key, const char* parameter, const std::string& address) {
    if (address.empty() || global[key].is_written()) return;
    if (const auto value = parse_value(*find_key(key), address)) {
      global.set_effective(key, value->text, fmt::format("{} in inn.conf", parameter));
    } else {
      findings.add(Severity::mistake, site.inn_conf,
                   fmt::format("{} takes {}; it is ignored", parameter, value.error().message));
    }
  };
  source("bindaddress", "sourceaddress", site.sourceaddress);
  source("bindaddress6", "sourceaddress6", site.sourceaddress6);
  if (site.has_inn() && global.count("debug-level") == 0 &&
      exists(join_path(site.pathlog, "innfeed.debug"))) {
    global.set_effective("debug-level", "1", "innfeed.debug exists in pathlog");
  }
}

// Makes the key's path absolute, and returns it. An empty value stands for the default, so the
// result is empty only if the key has none.
std::string resolve_path(Scope& global, std::string_view key, const std::string& base) {
  const std::string_view name =
      global.text(key).empty() ? find_key(key)->default_text : global.text(key);
  std::string path = name.empty() ? "" : inn_path(base, name);
  global.set_effective(key, path, "");
  return path;
}

// When the file names a directory that does not exist, innfeed uses the default one. A site that
// comes from innfeed therefore has its articles or its backlog there.
void fall_back_if_missing(Scope& global, std::string_view key, const std::string& usual,
                          Findings& findings) {
  if (is_directory(global.text(key)) || !is_directory(usual)) return;
  findings.add(Severity::warning, global[key].place,
               fmt::format("{} {} is not a directory; using {}", key, global.text(key), usual));
  global.set_effective(key, usual, "the one named is missing");
}

void resolve_directories(Scope& global, Settings& settings, const Options& options,
                         const InnSite& site, Findings& findings) {
  const std::string beside_conf = folder_of(settings.config_file);
  if (resolve_path(global, "news-spool", current_directory()).empty()) {
    global.set_effective("news-spool", site.has_inn() ? site.patharticles : current_directory(),
                         "");
  }
  const std::string& base = site.has_inn() ? site.pathspool : beside_conf;
  settings.usual_backlog_directory = join_path(base, find_key("backlog-directory")->default_text);
  const std::string path = resolve_path(global, "backlog-directory", base);
  // The operator may name one queue folder in place of the directory that holds it.
  if (is_queue_folder(path)) {
    settings.queue_folder = path;
    global.set_effective("backlog-directory", folder_of(path),
                         "with the queue in " + name_of(path));
  }
  if (site.has_inn()) {
    fall_back_if_missing(global, "news-spool", site.patharticles, findings);
    // innfeed has no --send, whose directory is made if it is missing.
    if (!options.backlog_directory && options.send.empty() && settings.queue_folder.empty()) {
      fall_back_if_missing(global, "backlog-directory", settings.usual_backlog_directory, findings);
    }
  }
  settings.news_spool = global.text("news-spool");
  settings.backlog_directory = global.text("backlog-directory");
  settings.patharticles = site.has_inn() ? site.patharticles : settings.news_spool;
  settings.cycbuff_conf = join_path(site.has_inn() ? site.pathetc : beside_conf, "cycbuff.conf");
  settings.tradspool_map =
      join_path(site.has_inn() ? site.pathspool : folder_of(settings.news_spool), "tradspool.map");
}

void resolve_files(Scope& global, Settings& settings, const Options& options, const InnSite& site,
                   Findings& findings) {
  const auto in = [&](const std::string& inn_folder) {
    return site.has_inn() ? inn_folder : settings.backlog_directory;
  };
  settings.pid_file = resolve_path(global, "pid-file", in(site.pathrun));
  // With the usual names, --send would write to the files of the live feeder.
  const auto in_unless_send = [&](std::string_view key, const std::string& inn_folder) {
    const bool is_usual =
        global.text(key).empty() || global.text(key) == find_key(key)->default_text;
    return is_usual && !options.send.empty() ? settings.backlog_directory : in(inn_folder);
  };
  settings.log_file = resolve_path(global, "log-file", in_unless_send("log-file", site.pathlog));
  settings.article_log = resolve_path(global, "article-log", in(site.pathlog));
  settings.status_file = resolve_path(
      global, "status-file",
      in_unless_send("status-file", global.flag("gen-html") ? site.pathhttp : site.pathlog));

  if (global.text("spill-file").empty() ||
      (!site.has_inn() && !global["spill-file"].is_written())) {
    global.set_effective("spill-file", "", "");
  } else {
    settings.spill_files = {resolve_path(global, "spill-file", in(site.pathoutgoing))};
  }

  if (options.input_file) {
    const std::string in_backlog = inn_path(settings.backlog_directory, *options.input_file);
    const std::string here = join_path(current_directory(), *options.input_file);
    global.set_by_flag("input-file",
                       site.has_inn() ? usual_unless_only_other_exists(in_backlog, here)
                                      : usual_unless_only_other_exists(here, in_backlog),
                       "the command line", findings);
  }
  settings.input_file = resolve_path(global, "input-file", settings.backlog_directory);
  if (options.input_command && !settings.input_file.empty()) {
    findings.add(Severity::error, global["input-file"].place, "input-file cannot be used with -s");
  }
}

}  // namespace

std::string find_config_file(const Options& options, const InnSite& site) {
  const std::string name = options.config_file.value_or("innfeed.conf");
  std::string here = join_path(current_directory(), name);
  if (!site.has_inn()) return here;
  const std::string in_pathetc = inn_path(site.pathetc, name);
  return options.config_file ? usual_unless_only_other_exists(in_pathetc, here) : in_pathetc;
}

Settings resolve_process(Scope& global, const std::string& config_file, const Options& options,
                         const InnSite& site, Findings& findings) {
  apply_flags(global, options, site, findings);
  apply_inn_conf(global, site, findings);

  Settings settings;
  settings.config_file = config_file;
  settings.site = site;
  resolve_directories(global, settings, options, site, findings);
  resolve_files(global, settings, options, site, findings);

  settings.debug_level = static_cast<int>(global.count("debug-level"));
  settings.debug_shrinking = global.flag("debug-shrinking");
  settings.log_time_format = global.text("log-time-format");
  settings.gen_html = global.flag("gen-html");
  settings.connection_stats = global.flag("connection-stats");
  settings.log_missing = options.log_missing;
  settings.dynamic_peers = options.dynamic_peers;
  settings.drain_and_exit = options.drain_and_exit;
  settings.is_send = !options.send.empty();
  settings.keep_going = options.keep_going;
  settings.fast_exit = global.flag("fast-exit");
  settings.initial_sleep = global.seconds("initial-sleep");
  settings.stats_period = global.seconds("stats-period");
  settings.stats_reset = global.seconds("stats-reset");
  settings.backlog_newfile_period = global.seconds("backlog-newfile-period");
  settings.dns_retry = global.seconds("dns-retry");
  settings.dns_expire = global.seconds("dns-expire");
  settings.gather_time = std::chrono::milliseconds(global.count("gather-time"));
  settings.threads = global.count("threads");
  settings.io_backend = global.choice<io::Backend>("io-backend");
  settings.metrics_listen = parse_listen_address(global.text("metrics-listen"));
  settings.max_article_size = global.size("max-article-size");
  settings.pathhost = global.text("pathhost");
  return settings;
}

void resolve_spill_files(Scope& global, Settings& settings,
                         const std::vector<NewsfeedsEntry>& entries,
                         const std::vector<NewsfeedsEntry>& own_entries) {
  if (global["spill-file"].is_written()) return;
  std::vector<std::string> files;
  for (const NewsfeedsEntry& entry : own_entries) {
    if (entry.spill_file.empty()) continue;
    if (files.empty()) global.set_effective("spill-file", entry.spill_file, "from " + entry.place);
    if (std::ranges::find(files, entry.spill_file) == files.end()) {
      files.push_back(entry.spill_file);
    }
  }
  if (files.empty()) return;
  // The default file may hold lines from before the feeder's entry was renamed. It is read too,
  // unless some entry still spills into it.
  const std::string& usual = settings.spill_files.at(0);
  const auto writes_usual = [&](const NewsfeedsEntry& entry) { return entry.spill_file == usual; };
  if (std::ranges::none_of(entries, writes_usual)) files.push_back(usual);
  settings.spill_files = std::move(files);
}

}  // namespace ringfeed::config
