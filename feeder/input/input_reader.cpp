#include "feeder/input/input_reader.h"

#include <algorithm>
#include <vector>

#include "common/io/thread_pool.h"
#include "feeder/input/source_set.h"

namespace ringfeed::input {
namespace {

// Pieces read in one step: from each live source, and from all imports together.
constexpr int kLivePieces = 4;
constexpr int kImportPieces = 2;

// The end of a commit normally wakes the loop sooner.
constexpr Duration kCommitCheck = 100ms;

}  // namespace

struct InputReader::Parts {
  Parts(io::EventLoop& loop, const std::string& own_journal, LineSink& to, SpoolCheck spool_check,
        std::map<std::string, std::string> notes)
      : sink(to),
        joiner(to, std::move(spool_check),
               [this](std::string_view name) { return sources.is_peer(name); }),
        scanner(to, joiner),
        sources(loop, own_journal, to, notes),
        closer("intake-close", 1, loop.mailbox()) {
    joiner.restore(notes[std::string(SplitLineJoiner::kNoteKey)]);
  }

  bool read(Instant now);
  bool free_committed(Instant now);
  void settle(Instant now);
  Instant next_step(Instant now);

  LineSink& sink;
  SplitLineJoiner joiner;
  LineScanner scanner;
  SourceSet sources;
  io::ThreadPool closer;
  std::vector<char> buffer = std::vector<char>(kMaxScanBytes);
  std::vector<Fd> to_close;
  Instant next_settle{};
};

bool InputReader::Parts::read(Instant now) {
  bool changed = false;
  int import_pieces = kImportPieces;
  sources.each([&](Source& source) {
    int live_pieces = kLivePieces;
    int& pieces = is_live_feed(source.info().kind) ? live_pieces : import_pieces;
    for (; pieces > 0 && source.due() <= now && sink.has_room(); --pieces) {
      changed |= source.read_piece(scanner, sink, buffer, now);
    }
    // A journal that ends may be the last that could have had a claim on a half.
    if (source.finished()) next_settle = {};
  });
  return changed;
}

bool InputReader::Parts::free_committed(Instant now) {
  bool changed = false;
  sources.drop_if([&](Source& source) {
    if (!source.free_committed(sink, to_close, now)) return false;
    sink.save_note(source.note_key(), {});
    changed = true;
    return true;
  });
  if (!to_close.empty()) {
    closer.run([fds = std::make_shared<std::vector<Fd>>(std::move(to_close))] { fds->clear(); },
               [] {});
    to_close.clear();
  }
  return changed;
}

void InputReader::Parts::settle(Instant now) {
  if (joiner.empty() || (now < next_settle && !joiner.changed())) return;
  // Live journals may never be caught up with, and need not be: their first line is enough.
  bool ready = sources.all_found();
  std::vector<Instant> open_journals;
  sources.each([&](const Source& source) {
    if (source.info().kind == SourceKind::spill && source.behind()) ready = false;
    if (source.info().kind == SourceKind::journal && !source.finished()) {
      open_journals.push_back(source.info().began);
    }
  });
  next_settle = ready ? now + 1min : now;
  if (ready) joiner.settle(open_journals, now);
}

Instant InputReader::Parts::next_step(Instant now) {
  Instant next = std::min(sources.search_due(), scanner.tick(now));
  const Instant earliest = sink.has_room() ? now : now + kCommitCheck;
  sources.each([&](const Source& source) {
    next = std::min(next, std::max(source.due(), earliest));
    if (source.awaits_commit()) next = std::min(next, now + kCommitCheck);
  });
  return next;
}

InputReader::InputReader(io::EventLoop& loop, std::shared_ptr<const config::Settings> settings,
                         const std::string& own_journal, LineSink& sink, SpoolCheck spool_check)
    : parts_(std::make_unique<Parts>(loop, own_journal, sink, std::move(spool_check),
                                     sink.notes_at_start())) {
  configure(std::move(settings));
}

InputReader::~InputReader() = default;

Instant InputReader::step(Instant now) {
  Parts& parts = *parts_;
  bool changed = now >= parts.sources.search_due() && parts.sources.search(now);
  changed |= parts.read(now);
  parts.settle(now);
  changed |= parts.joiner.save();
  changed |= parts.free_committed(now);
  if (changed) {
    const Ticket ticket = parts.sink.publish();
    parts.sources.each([&](Source& source) { source.published(ticket); });
  }
  return parts.next_step(now);
}

void InputReader::configure(std::shared_ptr<const config::Settings> settings) {
  parts_->sources.configure(std::move(settings));
}

void InputReader::set_hints(const SurveyHints& hints) { parts_->sources.set_hints(hints); }

// Every search notices a funnel file that has been replaced.
void InputReader::reopen_funnel() { rescan(); }

void InputReader::rescan() { parts_->sources.request_search(); }

bool InputReader::caught_up() const {
  bool behind = false;
  parts_->sources.each([&](const Source& source) { behind = behind || source.behind(); });
  return !behind && parts_->sources.all_found();
}

bool InputReader::hindered() const {
  bool hindered = parts_->sources.search_failed();
  parts_->sources.each([&](const Source& source) { hindered = hindered || source.unreadable(); });
  return hindered;
}

bool InputReader::channel_ended() const { return parts_->sources.own_journal_ended(); }

bool InputReader::successor_waiting() const { return parts_->sources.newer_journal_live(); }

// The positions of what goes now are dropped by the next run, as no commit follows.
void InputReader::tidy() {
  std::vector<Fd> to_close;
  const Instant now = clock_now();
  parts_->sources.drop_if(
      [&](Source& source) { return source.free_committed(parts_->sink, to_close, now); });
}

}  // namespace ringfeed::input
