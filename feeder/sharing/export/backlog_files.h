// Writes innfeed's backlog. Of a peer's three files it uses the one named after the peer alone,
// which a running innfeed may be handed and which `backlog-limit` never trims.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "common/result.h"
#include "feeder/config/layout.h"

namespace ringfeed::sharing {

// Nothing shows in the backlog directory until publish(), and what is not published is removed.
class BacklogFiles {
 public:
  // The files go to the backlog directory that `layout` lies in.
  explicit BacklogFiles(const config::Layout& layout);
  BacklogFiles(const BacklogFiles&) = delete;
  ~BacklogFiles();

  Result<> add(const std::string& peer, std::string_view location, std::string_view message_id);

  // Gives an article a file of its own, the same one whenever `name` is, and returns its path.
  Result<std::string> store_article(std::string_view name, std::string_view wire);

  // Afterwards everything survives a power loss.
  Result<> publish();

  struct PeerFile {
    std::string path;
    std::uint64_t lines = 0;
    std::string unwritten;
  };
  const std::map<std::string, PeerFile>& files() const { return files_; }  // by peer
  const std::string& article_folder() const { return article_folder_; }    // or empty

 private:
  Result<> write_out();
  std::string draft_of(const std::string& peer) const { return drafts_ + "/" + peer + "~"; }

  std::string directory_;
  std::string drafts_;
  std::string article_folder_;
  std::map<std::string, PeerFile> files_;
  std::size_t unwritten_bytes_ = 0;
  bool published_ = false;
};

}  // namespace ringfeed::sharing
