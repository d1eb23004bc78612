// What the input needs to know of other feeders and of earlier runs. feeder/sharing finds it out.
#pragma once

#include <set>
#include <string>
#include <vector>

namespace ringfeed::input {

struct SurveyHints {
  // Folders of journals that are this feeder's to read, though they lie outside its queue folder.
  std::vector<std::string> stray_journal_folders;
  // Under -y, these are the only peers whose files are left alone.
  std::set<std::string, std::less<>> peers_of_other_feeders;

  bool operator==(const SurveyHints&) const = default;
};

}  // namespace ringfeed::input
