#include "feeder/input/intake.h"

#include <algorithm>
#include <vector>

#include "common/io/thread_pool.h"
#include "feeder/input/sources.h"

namespace ringfeed::input {
namespace {

// Pieces read in one step: from each live source, and from all imports together.
constexpr int kLivePieces = 4;
constexpr int kImportPieces = 2;

// The end of a commit normally wakes the loop sooner.
constexpr Duration kCommitCheck = 100ms;

}  // namespace

struct Intake::Parts {
  Parts(io::EventLoop& loop, const std::string& own_journal, Destination& to, Verifier verifier,
        std::map<std::string, std::string> notes)
      : destination(to),
        halves(to, std::move(verifier),
               [this](std::string_view name) { return sources.is_peer(name); }),
        scanner(to, halves),
        sources(loop, own_journal, to, notes),
        closer("intake-close", 1, loop.mailbox()) {
    halves.restore(notes[std::string(Halves::kNoteKey)]);
  }

  bool read(Instant now);
  bool collect(Instant now);
  void settle(Instant now);
  Instant next_step(Instant now);

  Destination& destination;
  Halves halves;
  Scanner scanner;
  Sources sources;
  io::ThreadPool closer;
  std::vector<char> buffer = std::vector<char>(kWidestWindow);
  std::vector<Fd> remains;
  Instant next_settle{};
};

bool Intake::Parts::read(Instant now) {
  bool news = false;
  int import_pieces = kImportPieces;
  sources.each([&](Source& source) {
    int live_pieces = kLivePieces;
    int& pieces = is_live_feed(source.origin().kind) ? live_pieces : import_pieces;
    for (; pieces > 0 && source.due() <= now && destination.has_room(); --pieces) {
      news |= source.pump(scanner, destination, buffer, now);
    }
    // A journal that ends may be the last that could have had a claim on a half.
    if (source.finished()) next_settle = {};
  });
  return news;
}

bool Intake::Parts::collect(Instant now) {
  bool news = false;
  sources.drop_if([&](Source& source) {
    if (!source.collect(destination, remains, now)) return false;
    destination.save_note(source.note_key(), {});
    news = true;
    return true;
  });
  if (!remains.empty()) {
    closer.run([fds = std::make_shared<std::vector<Fd>>(std::move(remains))] { fds->clear(); },
               [] {});
    remains.clear();
  }
  return news;
}

void Intake::Parts::settle(Instant now) {
  if (halves.empty() || (now < next_settle && !halves.changed())) return;
  // Live journals may never be caught up with, and need not be: their first line is enough.
  bool ready = sources.all_found();
  std::vector<Instant> open_journals;
  sources.each([&](const Source& source) {
    if (source.origin().kind == Kind::spill && source.behind()) ready = false;
    if (source.origin().kind == Kind::journal && !source.finished()) {
      open_journals.push_back(source.origin().began);
    }
  });
  next_settle = ready ? now + 1min : now;
  if (ready) halves.settle(open_journals, now);
}

Instant Intake::Parts::next_step(Instant now) {
  Instant next = std::min(sources.search_due(), scanner.tick(now));
  const Instant earliest = destination.has_room() ? now : now + kCommitCheck;
  sources.each([&](const Source& source) {
    next = std::min(next, std::max(source.due(), earliest));
    if (source.awaits_commit()) next = std::min(next, now + kCommitCheck);
  });
  return next;
}

Intake::Intake(io::EventLoop& loop, std::shared_ptr<const config::Settings> settings,
               const std::string& own_journal, Destination& destination, Verifier verifier)
    : parts_(std::make_unique<Parts>(loop, own_journal, destination, std::move(verifier),
                                     destination.notes_at_start())) {
  configure(std::move(settings));
}

Intake::~Intake() = default;

Instant Intake::step(Instant now) {
  Parts& parts = *parts_;
  bool news = now >= parts.sources.search_due() && parts.sources.search(now);
  news |= parts.read(now);
  parts.settle(now);
  news |= parts.halves.save();
  news |= parts.collect(now);
  if (news) {
    const Mark mark = parts.destination.publish();
    parts.sources.each([&](Source& source) { source.published(mark); });
  }
  return parts.next_step(now);
}

void Intake::configure(std::shared_ptr<const config::Settings> settings) {
  parts_->sources.configure(std::move(settings));
}

void Intake::set_surroundings(const Surroundings& surroundings) {
  parts_->sources.set_surroundings(surroundings);
}

// Every search notices a funnel file that has been replaced.
void Intake::reopen_funnel() { rescan(); }

void Intake::rescan() { parts_->sources.request_search(); }

bool Intake::caught_up() const {
  bool behind = false;
  parts_->sources.each([&](const Source& source) { behind = behind || source.behind(); });
  return !behind && parts_->sources.all_found();
}

bool Intake::hindered() const {
  bool hindered = parts_->sources.search_failed();
  parts_->sources.each([&](const Source& source) { hindered = hindered || source.unreadable(); });
  return hindered;
}

bool Intake::channel_ended() const { return parts_->sources.own_journal_ended(); }

bool Intake::successor_waiting() const { return parts_->sources.newer_journal_live(); }

// The positions of what goes now are dropped by the next run, as no commit follows.
void Intake::tidy() {
  std::vector<Fd> remains;
  const Instant now = clock_now();
  parts_->sources.drop_if(
      [&](Source& source) { return source.collect(parts_->destination, remains, now); });
}

}  // namespace ringfeed::input
