// Writes backlog files in innfeed's format, with one "location message-id" on each line. innfeed
// reads three files for a peer: PEER, PEER.input and PEER.output. This writes the first, because a
// running innfeed or ringfeed picks it up, and because innfeed's `backlog-limit` never trims it.
//
// Lines go to drafts inside the queue folder. No peer's file appears until publish(), and the
// destructor removes whatever was not published. The drafts have fixed names, so the caller must
// hold the queue's lock. It waits for the disk, and is used by one thread. After a failure, destroy
// it.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "common/result.h"
#include "feeder/config/layout.h"

namespace ringfeed::sharing {

class BacklogFiles {
 public:
  // The files go to the backlog directory that `layout` lies in.
  explicit BacklogFiles(const config::Layout& layout);
  BacklogFiles(const BacklogFiles&) = delete;
  ~BacklogFiles();

  Result<> add(const std::string& peer, std::string_view location, std::string_view message_id);

  // Stores an article in a file of its own in article_folder(), with native line ends, and returns
  // the path. A second call with the same `name` returns the same file.
  Result<std::string> store_article(std::string_view name, std::string_view wire);

  // Puts the files in place. After it succeeds, they and the stored articles survive a power loss.
  Result<> publish();

  struct PeerFile {
    std::string path;
    std::uint64_t lines = 0;
    std::string unwritten;  // lines that are not yet in the draft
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
