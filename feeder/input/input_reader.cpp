#include "feeder/input/input_reader.h"

#include <algorithm>
#include <utility>

#include "feeder/input/lines/parse.h"

namespace ringfeed::input {
namespace {

// How many reads one step makes of each live source, and of all imports together.
constexpr int kLiveReads = 4;
constexpr int kImportReads = 2;

// How often to check for a commit that we wait for. Its end normally wakes the loop sooner.
constexpr Duration kCommitCheck = 100ms;
constexpr Duration kJoinPeriod = 500ms;

}  // namespace

InputReader::InputReader(io::EventLoop& loop, std::shared_ptr<const config::Settings> settings,
                         const std::string& own_journal, LineSink& sink, SpoolCheck spool_check)
    : sink_(sink),
      joiner_(sink, std::move(spool_check),
              [this](std::string_view name) { return sources_.is_peer(name); }),
      scanner_(sink, joiner_),
      sources_(loop, own_journal, sink, sink.notes_at_start()),
      id_lookup_(loop),
      closer_("input-close", 1, loop.mailbox()) {
  joiner_.restore(sink.notes_at_start()[std::string(SplitLineJoiner::kNoteKey)]);
  configure(std::move(settings));
}

void InputReader::configure(std::shared_ptr<const config::Settings> settings) {
  gatherer_.set_limit(settings->gather_time);
  scanner_.set_control_command(settings->is_default_config_of_inn()
                                   ? "ringfeedctl"
                                   : "ringfeedctl -c " + settings->config_file);
  has_inn_ = settings->site.has_inn();
  id_lookup_.configure(settings);
  sources_.configure(std::move(settings));
}

Instant InputReader::step(Instant now) {
  owner_.check();
  bool needs_commit = now >= sources_.search_due() && search(now);
  // The lines that were read before the failure counted on that sync.
  if (!is_journal_unsynced_ && has_sync_failed_ != nullptr && *has_sync_failed_) {
    is_journal_unsynced_ = needs_commit = true;
  }
  // With no INN, a tail is expected only if its head is known, or may be in another journal.
  scanner_.expect_tails(has_inn_ || joiner_.has_heads() || sources_.journal_count() > 1);
  queue::Origin origin{.is_live = true};
  const bool has_read = read_sources(origin, now);
  join_split_lines(now);
  origin.has_fragments = joiner_.save();
  if (free_committed(now) || sources_.any(&Source::awaits_commit)) needs_commit = true;
  origin.is_live = origin.is_live && !needs_commit;
  if (has_read || origin.has_fragments || needs_commit) publish(origin);
  return next_step(now);
}

// After a crash and a rotation, only its note tells that a file was once the funnel file. So the
// note goes to the disk before the file is read.
bool InputReader::search(Instant now) {
  const bool has_changed_notes = sources_.search(now);
  bool has_new_funnel = false;
  sources_.each([&](Source& source) {
    if (source.info().kind != SourceKind::funnel || source.has_note()) return;
    source.save_position(sink_);
    has_new_funnel = true;
  });
  if (has_new_funnel) {
    publish({});
    sink_.commit();
  }
  return has_changed_notes;
}

bool InputReader::read_sources(queue::Origin& origin, Instant now) {
  int import_reads = kImportReads;
  bool has_read_any = false;
  bool has_funnel_lines = false;
  std::uint64_t lines = 0;
  sources_.each([&](Source& source) {
    int live_reads = kLiveReads;
    int& reads = is_live_feed(source.info().kind) ? live_reads : import_reads;
    bool has_read = false;
    const std::uint64_t lines_before = source.lines_admitted();
    for (; reads > 0 && source.due() <= now && sink_.has_room(); --reads) {
      has_read |= source.read_some(scanner_, id_lookup_, sink_, buffer_, now);
    }
    lines += source.lines_admitted() - lines_before;
    // The joiner may have held back a join because this source could still give a fragment.
    if (source.finished()) next_join_ = {};

    if (!has_read) return;
    has_read_any = true;
    if (&source == sources_.own_journal()) {
      origin.journal_offset = source.admitted_offset();
    } else if (source.info().kind == SourceKind::funnel) {
      has_funnel_lines = true;
    } else {
      origin.is_live = false;
    }
  });
  origin.is_unsynced = has_funnel_lines || is_journal_unsynced_;

  if (origin.journal_offset > 0) {
    // The keeper gathers these lines, and they must not be delayed twice.
    lines_due_ = {};
  } else if (has_funnel_lines) {
    // The wait begins without the next line, since inotify would report each one that follows.
    gatherer_.record({.lines = lines}, now);
    lines_due_ = now + gatherer_.wait_for_lines(now);
  }
  return has_read_any;
}

void InputReader::publish(const queue::Origin& origin) {
  const queue::Ticket ticket = sink_.publish(origin);
  sources_.each([&](Source& source) { source.record_published(ticket); });
}

bool InputReader::free_committed(Instant now) {
  bool changed = false;
  std::vector<Fd> to_close;
  sources_.drop_if([&](Source& source) {
    const bool is_gone = source.free_committed(sink_, to_close, now);
    if (is_gone) {
      sink_.save_note(source.note_key(), {});
      changed = true;
    }
    return is_gone;
  });
  if (!to_close.empty()) {
    closer_.run([fds = std::make_shared<std::vector<Fd>>(std::move(to_close))] { fds->clear(); },
                [] {});
  }
  return changed;
}

// Fragments are matched by their order only once all of them have been seen. A spill file can have
// one anywhere, so it must have been read to its end. A journal has them only at its two ends, so
// one that is still being read is merely named to the joiner.
void InputReader::join_split_lines(Instant now) {
  if (joiner_.empty() || (now < next_join_ && !joiner_.changed())) return;
  bool has_seen_all = sources_.all_found();
  std::vector<SplitLineJoiner::OpenJournal> open_journals;
  sources_.each([&](const Source& source) {
    const SourceInfo& info = source.info();
    if (info.kind == SourceKind::spill && source.behind()) has_seen_all = false;
    if (info.kind == SourceKind::journal && !source.finished()) {
      open_journals.push_back({info.began, source.is_all_read()});
    }
  });
  next_join_ = has_seen_all ? now + (joiner_.has_heads() ? kJoinPeriod : 1min) : now;
  if (has_seen_all) joiner_.join_by_order(open_journals, now);
}

Instant InputReader::next_step(Instant now) {
  Instant next = std::min(sources_.search_due(), scanner_.tick(now));
  if (joiner_.has_heads()) next = std::min(next, now + kJoinPeriod);
  const Instant earliest = sink_.has_room() ? now : now + kCommitCheck;
  sources_.each([&](const Source& source) {
    next = std::min(next, std::max(source.due(), earliest));
    if (source.awaits_commit()) next = std::min(next, now + kCommitCheck);
  });
  return next;
}

bool InputReader::caught_up() const {
  return !sources_.any(&Source::behind) && sources_.all_found() && !joiner_.is_waiting();
}

bool InputReader::has_unreadable_source() const {
  return sources_.search_failed() || sources_.any(&Source::unreadable);
}

// Their saved positions are left behind, and the next run removes those as stale.
void InputReader::remove_finished_sources() {
  std::vector<Fd> to_close;
  const Instant now = clock_now();
  sources_.drop_if([&](Source& source) { return source.free_committed(sink_, to_close, now); });
}

}  // namespace ringfeed::input
