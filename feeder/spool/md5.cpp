#include "feeder/spool/md5.h"

// The EVP calls that replace MD5() allocate for each digest, and refuse MD5 under a FIPS policy.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/md5.h>

namespace ringfeed::spool {

Md5Digest md5(std::string_view bytes) {
  static_assert(sizeof(Md5Digest) == MD5_DIGEST_LENGTH);
  Md5Digest digest{};
  MD5(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
      reinterpret_cast<unsigned char*>(digest.data()));
  return digest;
}

}  // namespace ringfeed::spool
