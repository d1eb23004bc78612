// Turns queue entries into lines of innfeed's backlog, for "ringfeedctl export" and move_backlog().
//
// innfeed sends whatever it is given, so the Exporter applies each peer's choice of articles first.
// innfeed also cannot read articles that --send has staged, so each of those is copied to a file of
// its own.
//
// It changes nothing in the queue. It reads the spool and waits for the disk, and is used by one
// thread. The settings and the files must outlive it.
#pragma once

#include <functional>
#include <memory>

#include "feeder/peer/counters.h"
#include "feeder/queue/store/admin.h"
#include "feeder/sharing/export/backlog_files.h"
#include "feeder/spool/reader.h"

namespace ringfeed::sharing {

class Exporter {
 public:
  // `settings` decide what each peer wants, and `layout` is where the entries come from.
  Exporter(const config::Settings& settings, const config::Layout& layout, BacklogFiles& files);

  // Adds a line for the entry, or counts it as unwanted or missing. Fails if a file cannot be
  // written, or an article that it needs cannot be read for now.
  Result<> add(const std::string& peer, const queue::Entry& entry);

  // Calls add() for each article that the peer is still to be offered, and then `on_added`, even if
  // the article was left out.
  Result<> add_backlog(queue::Store& store, queue::PeerId id, const std::string& peer,
                       const std::function<void(queue::Sequence)>& on_added = {});

  spool::Reader& reader() { return *reader_; }
  // By peer. An article that the peer does not want counts as dropped.
  const std::map<std::string, peer::Counters>& left_out() const { return left_out_; }

 private:
  const config::PeerSettings& settings_of(const std::string& peer);

  const config::Settings& settings_;
  BacklogFiles& files_;
  std::unique_ptr<spool::Reader> reader_;
  std::map<std::string, config::PeerSettings> peers_;  // a cache for settings_of()
  std::map<std::string, peer::Counters> left_out_;
};

}  // namespace ringfeed::sharing
