// Finds the INN installation on this machine, and reads the few parameters of inn.conf that
// ringfeed needs. ringfeed also runs without INN, so finding none is no error. Any thread that may
// wait for the disk can call this.
#pragma once

#include <string>

#include "feeder/config/findings.h"
#include "feeder/config/syntax/text_file.h"

namespace ringfeed::config {

// The fields are named after the parameters of inn.conf. Directories are absolute.
struct InnSite {
  std::string inn_conf;  // the file's path; with no INN, this and all the rest are empty
  std::string pathetc;
  std::string pathdb;
  std::string pathhistory;
  std::string pathspool;
  std::string patharticles;
  std::string pathoutgoing;
  std::string pathlog;
  std::string pathrun;
  std::string pathhttp;
  std::string pathhost;
  std::string pathalias;
  std::string pathcluster;
  std::string hismethod;
  std::string runasuser;
  std::string runasgroup;
  std::string sourceaddress;
  std::string sourceaddress6;
  bool dontrejectfiltered = false;
  bool ignorenewsgroups = false;
  bool mergetogroups = false;
  bool verifygroups = false;
  bool wanttrash = false;
  bool xrefslave = false;
  bool is_32_bit = false;  // innd is a 32-bit program, so its CNFS and timecaf are unreadable

  bool has_inn() const { return !inn_conf.empty(); }
};

// Added to messages about faults that a missing inn.conf may have caused.
inline constexpr const char* kNoInnAdvice =
    "no inn.conf was found, so if INN is installed, set INNCONF to its path";

// Reads the file that $INNCONF names. If that is unset, it reads the first inn.conf that exists in
// $NEWSETC, $NEWSHOME/etc, /etc/news or /usr/local/news/etc. rc.news exports those two variables.
InnSite find_inn_site(const ReadFile& reader, Findings& findings);

}  // namespace ringfeed::config
