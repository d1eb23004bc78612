// Whatever is taken for a request or a reply is exactly what we would have written for it.
#include <cstdint>

#include "feeder/control/protocol.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ringfeed::control;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (const auto request = decode_request(bytes)) {
    const auto line = encode_request(*request);
    RINGFEED_ASSERT(line && *line == bytes);
  }
  if (const Response reply = decode_response(bytes)) RINGFEED_ASSERT(bytes.ends_with(*reply));
  const Response echoed = decode_response(encode_response(std::string(bytes)));
  RINGFEED_ASSERT(echoed && *echoed == bytes);
  return 0;
}
