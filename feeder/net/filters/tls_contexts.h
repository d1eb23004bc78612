// A cache of OpenSSL contexts, each of which holds the certificates that a link trusts and its
// client key. The files are read in the background, and again after an hour. A failure is not
// cached.
//
// Each sender thread has a TlsContexts of its own, which only it may use. Its links share a context
// if they name the same files. Threads share none, and so never contend for a context's locks. Any
// thread may call the free functions.
#pragma once

#include <map>
#include <memory>

#include "feeder/config/settings.h"
#include "feeder/net/shared_jobs.h"

struct ssl_ctx_st;

namespace ringfeed::net {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

class TlsContexts {
 public:
  TlsContexts(Background& background, std::function<Instant()> now);

  // Gives `waiter` the context for `link`: from within this call if it is cached, and otherwise
  // later.
  void load(const config::LinkSettings& link, const Waiter<Result<TlsContext>>& waiter);

  // Empties the cache. Links that are open keep their contexts.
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

// False if the link has tls-fingerprint and no tls-ca-file. The fingerprint alone then decides
// whether the certificate is trusted.
bool needs_trusted_chain(const config::LinkSettings& link);

// The cause of this thread's last failure in OpenSSL, whose queue of errors it empties.
std::string take_tls_error();

}  // namespace ringfeed::net
