// Turns what a peer is owed into lines that innfeed understands. innfeed sends whatever it is
// given and knows nothing of staged articles, so the choosing and the unpacking happen here.
#pragma once

#include <functional>
#include <memory>

#include "feeder/queue/store/admin.h"
#include "feeder/sharing/export/backlog_files.h"
#include "feeder/spool/reader.h"

namespace ringfeed::sharing {

class Exporter {
 public:
  // `settings` decide what each peer wants, and `layout` is where the entries come from.
  Exporter(const config::Settings& settings, const config::Layout& layout, BacklogFiles& files);

  Result<> add(const std::string& peer, const queue::Entry& entry);

  // Adds all that the peer is still to be offered, and tells `on_added` of each article.
  Result<> add_backlog(queue::Store& store, queue::PeerId id, const std::string& peer,
                       const std::function<void(queue::Sequence)>& on_added = {});

  // `location` is packed.
  spool::Read read(std::string_view location, std::string_view message_id);

  std::uint64_t unwanted() const { return unwanted_; }
  std::uint64_t missing() const { return missing_; }

 private:
  const config::PeerSettings& settings_of(const std::string& peer);

  const config::Settings& settings_;
  BacklogFiles& files_;
  std::unique_ptr<spool::Reader> reader_;
  std::map<std::string, config::PeerSettings> peers_;
  std::uint64_t unwanted_ = 0;
  std::uint64_t missing_ = 0;
};

}  // namespace ringfeed::sharing
