#pragma once

#include <map>
#include <memory>

#include "feeder/config/settings.h"
#include "feeder/net/shared_jobs.h"

struct ssl_ctx_st;

namespace ringfeed::net {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

// Trusted certificates and client keys, read in the background. Links that name the same files
// share a context; threads do not, and so never meet at its locks.
class TlsContexts {
 public:
  TlsContexts(Background& background, std::function<Instant()> now);

  // A context that is already loaded is given from within this call.
  void load(const config::LinkSettings& link, const Waiter<Result<TlsContext>>& waiter);
  void forget() { cache_.clear(); }

  // Has the files that `link` names read again when they are next needed.
  void expire(const config::LinkSettings& link);

 private:
  struct CachedContext {
    TlsContext context;
    Instant good_until;
  };

  std::function<Instant()> now_;
  SharedJobs<Result<TlsContext>> jobs_;
  std::map<std::string, CachedContext> cache_;
};

// Reads the files that `link` names, as a connection would. It waits for the disk.
Result<> check_tls_files(const config::LinkSettings& link);

// A fingerprint on its own stands in for the chain of trust.
bool needs_trusted_chain(const config::LinkSettings& link);

// The cause of this thread's last failure in OpenSSL, whose queue of errors it empties.
std::string take_tls_error();

}  // namespace ringfeed::net
