// Errors as values, and assertions.
//
// A function that can fail returns a Result. Its Error has a sentence for the operator, and a kind
// for the few callers that treat one failure differently from another. A broken invariant is a bug
// and not an Error: RINGFEED_ASSERT aborts, and the keeper then starts a new worker.
//
// Any thread may use all of this.
#pragma once

#include <cerrno>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace ringfeed {

// A failed system call has its errno as its kind, whether or not it is named here.
enum class ErrorKind : int {
  other = 0,

  not_found = ENOENT,
  not_directory = ENOTDIR,
  name_too_long = ENAMETOOLONG,
  exists = EEXIST,
  access_denied = EACCES,
  too_large = EFBIG,
  no_space = ENOSPC,
  over_quota = EDQUOT,
  io = EIO,
  connection_refused = ECONNREFUSED,
  cancelled = ECANCELED,

  // These never come from the system.
  not_regular_file = -1,
  locked = -2,       // another process holds the queue
  no_feeder = -3,    // nothing listens on the control socket
  damaged = -4,      // an LMDB file has a bad page
  map_full = -5,     // an LMDB file cannot grow
  would_block = -6,  // a read of the spool would have to wait for the disk
  unusable = -7,     // an article is in the spool, but can never be sent
  unsupported = -8,  // a queue or the LMDB library has a format that we cannot read
};

struct Error {
  std::string message;
  ErrorKind kind = ErrorKind::other;
};

// Of blocks or of inodes, on the disk or under a quota.
inline bool is_out_of_space(ErrorKind kind) {
  return kind == ErrorKind::no_space || kind == ErrorKind::over_quota;
}

// Gives a message such as "what: No such file or directory".
Error os_error(std::string_view what, int code = errno);

// `cause` must be a system error. The result has its kind, and `what` in place of its subject.
inline Error os_error(std::string_view what, const Error& cause) {
  return os_error(what, static_cast<int>(cause.kind));
}

// A value or an Error. It converts to true if it has the value. Test it before taking either.
template <class T = void>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Error error) : error_(std::move(error)) {}

  explicit operator bool() const { return value_.has_value(); }
  T& operator*() { return *value_; }
  const T& operator*() const { return *value_; }
  T* operator->() { return &*value_; }
  const T* operator->() const { return &*value_; }
  const Error& error() const { return error_; }

 private:
  std::optional<T> value_;
  Error error_;
};

template <>
class [[nodiscard]] Result<void> {
 public:
  Result() = default;
  Result(Error error) : error_(std::move(error)) {}

  explicit operator bool() const { return !error_.has_value(); }
  const Error& error() const { return *error_; }

 private:
  std::optional<Error> error_;
};

[[noreturn]] void panic(const char* condition, const char* file, int line);

}  // namespace ringfeed

// Guards our own invariants, in release builds too. Never for input.
#define RINGFEED_ASSERT(condition) \
  ((condition) ? void() : ::ringfeed::panic(#condition, __FILE__, __LINE__))
