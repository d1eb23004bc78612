#include "feeder/net/socket_budget.h"

#include <algorithm>
#include <cstdint>

#include "common/fd.h"

namespace ringfeed::net {
namespace {

// The reserve is a quarter of the limit, within these bounds, and some more for each thread.
constexpr std::size_t kMinReserve = 40;
constexpr std::size_t kMaxReserve = 1024;
constexpr std::size_t kReservePerThread = 4;

}  // namespace

class SocketBudget::Permit final : public SocketPermit {
 public:
  Permit(SocketBudget& budget, std::shared_ptr<io::Mailbox> mailbox, std::function<void()> changed)
      : budget_(budget),
        mailbox_(std::move(mailbox)),
        changed_(std::make_shared<const std::function<void()>>(std::move(changed))) {}
  Permit(const Permit&) = delete;
  ~Permit() override { budget_.release(*this); }

  bool is_granted() const override { return granted; }

  void notify() const {
    mailbox_->post([weak = std::weak_ptr(changed_)] {
      if (const auto changed = weak.lock()) (*changed)();
    });
  }

  // Both change only under the budget's mutex.
  std::atomic<bool> granted = false;
  std::list<Permit*>::iterator position;  // in holders_ if granted, and otherwise in waiting_

 private:
  SocketBudget& budget_;
  const std::shared_ptr<io::Mailbox> mailbox_;
  const std::shared_ptr<const std::function<void()>> changed_;
};

SocketBudget& SocketBudget::of_process() {
  static SocketBudget budget([] { return soft_descriptor_limit().value_or(SIZE_MAX); });
  return budget;
}

SocketBudget::SocketBudget(std::function<std::size_t()> descriptor_limit)
    : descriptor_limit_(std::move(descriptor_limit)) {}

// One socket is allowed however low the limit, since with none nothing could ever be sent.
std::size_t SocketBudget::capacity() const {
  const std::size_t limit = descriptor_limit_();
  const std::size_t reserve =
      std::clamp(limit / 4, kMinReserve, kMaxReserve) + kReservePerThread * threads_;
  return limit > reserve ? limit - reserve : 1;
}

std::unique_ptr<SocketPermit> SocketBudget::request(std::shared_ptr<io::Mailbox> mailbox,
                                                    std::function<void()> changed) {
  auto permit = std::make_unique<Permit>(*this, std::move(mailbox), std::move(changed));
  const std::lock_guard lock(mutex_);
  const bool was_short = is_short_;
  permit->position = waiting_.insert(waiting_.end(), permit.get());
  grant_waiting(permit.get());
  if (was_short || !is_short_) return permit;

  for (const Permit* holder : holders_) holder->notify();
  if (log_throttle_.allows(clock_now())) {
    log::warning(
        "ME the limit of {} descriptors leaves room for {} connections, so peers take turns; "
        "raise the hard limit on open files",
        descriptor_limit_(), capacity());
  }
  return permit;
}

void SocketBudget::release(Permit& permit) {
  const std::lock_guard lock(mutex_);
  std::list<Permit*>& permits = permit.granted ? holders_ : waiting_;
  permits.erase(permit.position);
  grant_waiting(nullptr);
}

// The caller holds the mutex. `requester`, if not null, is still inside request(), and so need not
// be notified.
void SocketBudget::grant_waiting(const Permit* requester) {
  const std::size_t max_holders = capacity();
  while (!waiting_.empty() && holders_.size() < max_holders) {
    Permit& permit = *waiting_.front();
    holders_.splice(holders_.end(), waiting_, permit.position);
    permit.granted = true;
    if (&permit != requester) permit.notify();
  }
  has_spare_ = holders_.size() < max_holders;
  is_short_ = !waiting_.empty();
}

}  // namespace ringfeed::net
