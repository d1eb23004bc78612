// The server side of TLS and of COMPRESS DEFLATE, as layers between a Responder and its socket. A
// layer works on memory alone and does no I/O. Used by the sink's thread only.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "common/result.h"

struct ssl_ctx_st;

namespace ringfeed::sink {

class SinkLayer {
 public:
  virtual ~SinkLayer() = default;
  // Decodes `bytes`, and passes the result to `deliver` in pieces of bounded size. Returns false if
  // the stream is corrupt or has ended.
  virtual bool decode(std::string_view bytes,
                      const std::function<void(std::string_view)>& deliver) = 0;
  // Replaces `bytes` with their encoded form. The layer may add bytes of its own, such as those of
  // a TLS handshake, so call this even when `bytes` is empty.
  virtual void encode(std::string& bytes) = 0;
};

std::unique_ptr<SinkLayer> make_deflate_layer();

// A new key, and a self-signed certificate for localhost and 127.0.0.1.
class TlsIdentity {
 public:
  static Result<TlsIdentity> generate();

  // A TLS layer for one connection. The identity must have come from generate().
  std::unique_ptr<SinkLayer> make_layer() const;
  // The certificate's SHA-256, in hexadecimal.
  const std::string& fingerprint() const { return fingerprint_; }

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string fingerprint_;
};

}  // namespace ringfeed::sink
