// The fixture of the configuration tests, which write files and load them as the feeder would.
#pragma once

#include <gmock/gmock.h>

#include <filesystem>

#include "feeder/config/configuration.h"
#include "feeder/config/load.h"
#include "tests/support/temp_dir.h"

namespace ringfeed::config {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::StartsWith;

// Loads files from a folder of its own, from within its subfolder "cwd".
class Conf : public ::testing::Test {
 protected:
  Conf() {
    for (const char* variable : {"INNCONF", "NEWSETC", "NEWSHOME"}) ::unsetenv(variable);
    std::filesystem::create_directory(dir / "cwd");
    std::filesystem::current_path(dir / "cwd");
    options.config_file = dir / "innfeed.conf";
  }
  ~Conf() override { std::filesystem::current_path(previous_); }

  // Reads the files. Fills `messages` with the warnings, mistakes and errors, with the folder's
  // name taken out.
  Configuration reread() {
    Configuration configuration = read_configuration(options, [](const std::string& path) {
      // This machine may have an INN of its own.
      const bool is_machines =
          path.starts_with("/etc/news/") || path.starts_with("/usr/local/news/");
      return is_machines ? os_error(path, ENOENT) : read_from_disk(path);
    });
    messages.clear();
    for (const Finding& finding : configuration.findings.all()) {
      if (finding.severity != Severity::info) messages.push_back(shorten(finding.text()));
    }
    return configuration;
  }

  Configuration read(std::string_view text) {
    dir.write("innfeed.conf", text);
    return reread();
  }

  Settings settings(std::string_view text) {
    Configuration configuration = read(text);
    EXPECT_EQ(configuration.findings.first(Severity::error), nullptr) << text << "\n"
                                                                      << messages.back();
    return std::move(configuration.settings);
  }

  // The first peer.
  PeerSettings peer(std::string_view text) { return *settings(text).peers.at(0); }
  PeerSettings peer_with(const std::string& keys) { return peer("peer a {\n" + keys + "\n}\n"); }

  std::string error(std::string_view text) {
    const Configuration configuration = read(text);
    const Finding* found = configuration.findings.first(Severity::error);
    return found != nullptr ? shorten(found->text()) : "no error";
  }

  void use_inn(const std::string& more = "") {
    const std::string path = dir.write("inn.conf", more + "pathnews: " + dir / "news\n");
    ::setenv("INNCONF", path.c_str(), 1);
  }

  testing::TempDir dir{std::filesystem::canonical(std::filesystem::temp_directory_path())};
  Options options;
  std::vector<std::string> messages;

 private:
  std::string shorten(std::string text) const {
    const std::string prefix = dir / "";
    for (std::size_t at = 0; (at = text.find(prefix, at)) != std::string::npos;) {
      text.erase(at, prefix.size());
    }
    return text;
  }

  std::filesystem::path previous_ = std::filesystem::current_path();
};

}  // namespace ringfeed::config
