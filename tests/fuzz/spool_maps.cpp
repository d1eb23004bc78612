// cycbuff.conf and tradspool.map: no text yields an empty path, or makes a known buffer be
// forgotten.
#include <cstdint>

#include "feeder/spool/maps.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace ringfeed::spool;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  BufferMap buffers;
  buffers.update("cycbuff:ONE:/one:1\n");
  buffers.update(text);
  RINGFEED_ASSERT(buffers.paths.contains(cnfs::buffer_name("ONE")));
  for (const auto& [name, path] : buffers.paths) RINGFEED_ASSERT(!path.empty());

  GroupMap groups;
  groups.update(text);
  for (const auto& [number, folder] : groups.folders) RINGFEED_ASSERT(!folder.empty());
  return 0;
}
