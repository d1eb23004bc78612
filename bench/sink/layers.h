// TLS and deflate, as layers between a session and its socket.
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
  // Hands on the plain text in pieces of bounded size. False if the stream is broken or over.
  virtual bool decode(std::string_view bytes,
                      const std::function<void(std::string_view)>& deliver) = 0;
  // Replaces `bytes` with their coded form, and whatever else the layer has to say.
  virtual void encode(std::string& bytes) = 0;
};

std::unique_ptr<SinkLayer> make_deflate_layer();

// A new key, and a self-signed certificate for localhost and 127.0.0.1.
class TlsIdentity {
 public:
  static Result<TlsIdentity> generate();

  std::unique_ptr<SinkLayer> make_layer() const;
  // The certificate's SHA-256, in hexadecimal.
  const std::string& fingerprint() const { return fingerprint_; }

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string fingerprint_;
};

}  // namespace ringfeed::sink
