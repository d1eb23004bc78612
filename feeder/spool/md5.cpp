#include "feeder/spool/md5.h"

#include <openssl/md5.h>

namespace ringfeed::spool {

Md5Digest md5(std::string_view bytes) {
  static_assert(sizeof(Md5Digest) == MD5_DIGEST_LENGTH);
  Md5Digest digest{};
  // The EVP calls that replace MD5() allocate for each digest, and refuse MD5 under a FIPS policy.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
  MD5(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
      reinterpret_cast<unsigned char*>(digest.data()));
#pragma GCC diagnostic pop
  return digest;
}

}  // namespace ringfeed::spool
