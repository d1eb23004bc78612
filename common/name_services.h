// Keeps the look-up of hosts and users safe in a statically linked build.
#pragma once

namespace ringfeed {

// nsswitch.conf can name shared libraries, and loading one can crash a statically linked program.
// So such a program uses only what glibc has built in: the files in /etc, and DNS. Call this from
// the main thread, before any host or user is looked up.
void restrict_name_services_if_static();

}  // namespace ringfeed
