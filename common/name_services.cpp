#include "common/name_services.h"

#include <nss.h>

#include <initializer_list>

namespace ringfeed {

void restrict_name_services_if_static() {
#ifdef RINGFEED_STATIC
  ::__nss_configure_lookup("hosts", "files dns");
  for (const char* database : {"passwd", "group", "initgroups"}) {
    ::__nss_configure_lookup(database, "files");
  }
#endif
}

}  // namespace ringfeed
