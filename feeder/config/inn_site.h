// What inn.conf says of this machine.
#pragma once

#include <string>

#include "feeder/config/findings.h"
#include "feeder/config/syntax/text_file.h"

namespace ringfeed::config {

struct InnSite {
  std::string inn_conf;  // empty with no INN, and then so are the rest
  std::string pathetc;
  std::string pathdb;
  std::string pathspool;
  std::string patharticles;
  std::string pathoutgoing;
  std::string pathlog;
  std::string pathrun;
  std::string pathhttp;
  std::string pathhost;
  std::string runasuser;
  std::string runasgroup;
  std::string sourceaddress;
  std::string sourceaddress6;
  bool is_32_bit = false;  // innd is such a program, so its CNFS and timecaf differ from ours

  bool has_inn() const { return !inn_conf.empty(); }
};

// For the messages that the lack of an inn.conf may be behind.
inline constexpr const char* kNoInnAdvice =
    "no inn.conf was found, so if INN is installed, set INNCONF to its path";

// Reads $INNCONF. If that is unset, it reads the first inn.conf that exists in $NEWSETC or
// $NEWSHOME/etc, which rc.news exports, in /etc/news, or in /usr/local/news/etc.
InnSite find_inn_site(const ReadFile& reader, Findings& findings);

}  // namespace ringfeed::config
