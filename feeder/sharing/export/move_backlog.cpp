#include "feeder/sharing/export/move_backlog.h"

#include <algorithm>

#include "feeder/queue/store/admin.h"
#include "feeder/sharing/export/exporter.h"

namespace ringfeed::sharing {

Result<MovedBacklog> move_backlog(queue::Store& store, const config::Layout& source,
                                  queue::PeerId id, const std::string& peer,
                                  const config::Settings& receiver) {
  BacklogFiles files(source);
  Exporter exporter(receiver, source, files);
  std::vector<queue::Sequence> copied;
  const auto remember = [&](queue::Sequence sequence) { copied.push_back(sequence); };
  if (auto added = exporter.add_backlog(store, id, peer, remember); !added) return added.error();
  if (auto published = files.publish(); !published) return published.error();

  std::ranges::sort(copied);
  for (const queue::ArticleState state : queue::kBacklogStates) {
    const auto dropped = queue::drop_if(store, id, state, [&](const queue::ListedArticle& article) {
      return std::ranges::binary_search(copied, article.sequence);
    });
    if (!dropped) return dropped.error();
  }
  const auto& left_out = exporter.left_out();
  return MovedBacklog{copied.size(), left_out.empty() ? peer::Counters() : left_out.at(peer)};
}

}  // namespace ringfeed::sharing
