#include "feeder/import/paths.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include "common/fd.h"
#include "common/path.h"
#include "feeder/config/layout.h"
#include "feeder/import/formats/file_list.h"
#include "feeder/import/formats/file_source.h"
#include "feeder/import/formats/folder.h"
#include "feeder/import/formats/formats.h"
#include "feeder/spool/location.h"
#include "feeder/spool/reader.h"

namespace ringfeed::importer {
namespace {

// Adds what a line of a list says to the article that it leads to.
class ListedCollector final : public Collector {
 public:
  ListedCollector(Collector& outer, const ListedFile& listed) : outer_(outer), listed_(listed) {}

  void article(const FoundArticle& found) override {
    FoundArticle listed = found;
    listed.listed_id = listed_.message_id;
    listed.listed_peers = listed_.peers;
    outer_.article(listed);
  }
  void reject(std::string_view place, std::string_view reason) override {
    outer_.reject(place, reason);
  }
  void skip(std::string_view place, std::string_view reason) override {
    outer_.skip(place, reason);
  }
  void error(std::string_view message) override { outer_.error(message); }
  void count_read(std::uint64_t /*bytes*/) override {}  // the total covers only the list itself
  void idle() override { outer_.idle(); }
  bool stopping() const override { return outer_.stopping(); }

 private:
  Collector& outer_;
  const ListedFile& listed_;
};

class PathReader {
 public:
  PathReader(const config::Settings& settings, Collector& collector)
      : settings_(settings), collector_(collector) {}

  void read(const std::string& path) {
    if (is_directory(path) && path != "-") {
      read_folder(path);
      return;
    }
    const std::string name = path == "-" ? "standard input" : path;
    const std::string beside = folder_of(join_path(here_, path));
    const OtherFormat list = [&](ByteReader& input) {
      const auto is_there = [&](std::string_view file) { return exists(locate(file, beside)); };
      if (!starts_with_file_list(input, is_there)) return false;
      read_file_list(input, name, collector_, [&](const ListedFile& line) { fetch(line, beside); });
      return true;
    };
    if (path == "-") {
      FileSource source(STDIN_FILENO, collector_);
      read_input(source, name, settings_.max_article_size, collector_, list);
    } else {
      // A shell's pattern takes in a mail reader's indexes too.
      Expectation expected = expectation_for(name_of(path));
      expected.may_be_empty = false;
      read_named(path, name, collector_, expected, list);
    }
  }

 private:
  // A stray file in a folder is not taken for a list, or each of its lines would be an error.
  void read_folder(const std::string& folder) {
    walk_folder(
        folder, config::Layout(settings_).root,
        {[&](const std::string& path, ByteSize, const Expectation& expected) {
           read_named(path, path, collector_, expected);
         },
         [&](const std::string& path, std::string_view reason) { collector_.skip(path, reason); },
         [&](const Error& error) { collector_.error(error.message); },
         [&] { return collector_.stopping(); }});
  }

  void read_named(const std::string& path, std::string_view name, Collector& collector,
                  const Expectation& expected, const OtherFormat& other = {}) const {
    // Without O_NONBLOCK, a named pipe with no writer would keep us from ever stopping.
    const auto fd = open_file(path, O_RDONLY | O_NONBLOCK);
    if (!fd) {
      collector.error(os_error(name, fd.error()).message);
      return;
    }
    FileSource source(fd->get(), collector);
    read_input(source, name, settings_.max_article_size, collector, other, expected);
  }

  // A relative name in a list is tried in news-spool, in the list's own folder (`beside`), and in
  // the current directory.
  std::string locate(std::string_view file, const std::string& beside) const {
    for (const std::string& base : {settings_.news_spool, beside}) {
      if (std::string path = join_path(base, file); exists(path)) return path;
    }
    return join_path(here_, file);
  }

  // Reads the article that a line of a list names.
  void fetch(const ListedFile& listed, const std::string& beside) {
    const std::string name = fmt::format("{}: {}", listed.place, listed.location);
    ListedCollector collector(collector_, listed);
    if (listed.location.starts_with('@')) {
      fetch_token(listed, name, collector);
    } else {
      read_named(locate(listed.location, beside), name, collector,
                 {.is_one_article = !listed.message_id.empty()});
    }
  }

  void fetch_token(const ListedFile& listed, const std::string& name, Collector& collector) {
    if (!spool_) {
      const spool::Paths paths{.files = settings_.news_spool,
                               .articles = settings_.patharticles,
                               .cycbuff_conf = settings_.cycbuff_conf,
                               .tradspool_map = settings_.tradspool_map};
      spool_ = spool::Spool::open(paths, settings_.max_article_size)->reader();
    }
    std::string packed;
    spool::pack_location(listed.location, packed);
    const spool::Read read = spool_->read_one(packed, listed.message_id);
    if (read.status != spool::ReadStatus::ok) {
      collector.error(name + ": " + read.reason);
      return;
    }
    collector.article({.place = name, .text = read.article.view(), .is_wire = true});
  }

  const config::Settings& settings_;
  Collector& collector_;
  const std::string here_ = current_directory();
  std::unique_ptr<spool::Reader> spool_;
};

}  // namespace

ByteSize measure_paths(const config::Settings& settings, std::span<const std::string> paths,
                       const Collector& collector) {
  ByteSize total;
  for (const std::string& path : paths) {
    struct stat status {};
    if ((path == "-" ? ::fstat(STDIN_FILENO, &status) : ::stat(path.c_str(), &status)) != 0) {
      continue;
    }
    if (S_ISREG(status.st_mode)) {
      total.bytes += status.st_size;
    } else if (S_ISDIR(status.st_mode) && path != "-") {
      walk_folder(path, config::Layout(settings).root,
                  {[&](const std::string&, ByteSize size, const Expectation&) {
                     total.bytes += size.bytes;
                   },
                   [](const std::string&, std::string_view) {},
                   [](const Error&) {},  // reported when the folder is read
                   [&] { return collector.stopping(); }});
    } else {
      return {};
    }
  }
  return total;
}

void read_paths(const config::Settings& settings, std::span<const std::string> paths,
                Collector& collector) {
  PathReader reader(settings, collector);
  for (const std::string& path : paths) {
    if (!collector.stopping()) reader.read(path);
  }
}

}  // namespace ringfeed::importer
