#include "bench/load/spool/spool.h"

#include <fcntl.h>

#include <cstdint>
#include <filesystem>

#include "bench/load/spool/cycbuff.h"
#include "bench/sink/process.h"
#include "common/fd.h"
#include "feeder/spool/wire.h"

namespace ringfeed::load {
namespace {

constexpr std::string_view kFormat = "ringfeed-load-spool 1";

Result<> write_text(const std::string& path, std::string_view text) {
  auto file = open_file(path, O_WRONLY | O_CREAT | O_TRUNC);
  if (!file) return file.error();
  return write_all(file->get(), text, path);
}

// Calls `store` for each article, and lists the locations that it returns.
template <class Store>
Result<> store_all(const std::string& directory, Serial count, const SizeMix& sizes, Store store) {
  const ArticleWriter writer(sizes);
  std::string wire;
  std::string list;
  for (Serial serial = 0; serial < count; ++serial) {
    if (sink::interrupted()) return Error{"interrupted"};
    wire.clear();
    writer.append_wire(serial, wire);
    const Result<std::string> location = store(serial, wire);
    if (!location) return location.error();
    fmt::format_to(std::back_inserter(list), "{} {}\n", *location, sink::message_id_of(serial));
  }
  return write_text(directory + "/articles.list", list);
}

Result<> write_storage_conf(const std::string& directory, std::string_view method,
                            std::string_view options) {
  return write_text(
      directory + "/storage.conf",
      fmt::format("method {} {{\n  newsgroups: *\n  class: 0\n{}}}\n", method, options));
}

Result<> make_cnfs(const std::string& directory, const SpoolPlan& plan, const SizeMix& sizes) {
  std::uint64_t blocks = 0;
  for (Serial serial = 0; serial < plan.articles; ++serial) {
    blocks += CycbuffWriter::blocks_for(sizes.size_of(serial), plan.block_size);
  }
  auto buffer = CycbuffWriter::create(directory + "/cnfs", blocks, plan.block_size);
  if (!buffer) return buffer.error();
  const auto store = [&](Serial, std::string_view wire) { return buffer->store(wire); };
  Result<> result = store_all(directory, plan.articles, sizes, store);
  if (result) result = buffer->finish();
  if (result) result = write_text(directory + "/cycbuff.conf", buffer->configuration());
  if (result) result = write_storage_conf(directory, "cnfs", "  options: META\n");
  return result;
}

// INN numbers groups from 1.
std::string folder_of_group(std::uint32_t group) {
  return group == 1 ? "misc/test" : fmt::format("misc/test{}", group);
}

Result<> make_files(const std::string& directory, const SpoolPlan& plan, const SizeMix& sizes) {
  std::string map;
  for (std::uint32_t group = 1; group <= plan.groups; ++group) {
    Result<> made = make_directories(directory + "/articles/" + folder_of_group(group));
    if (!made) return made;
    map += fmt::format("{} {}\n", folder_of_group(group), group);
  }
  const auto store = [&](Serial serial, std::string_view wire) -> Result<std::string> {
    const std::uint32_t group = 1 + sink::scramble(~std::uint64_t{serial}) % plan.groups;
    std::string name = fmt::format("{}/{}", folder_of_group(group), serial + 1);
    std::string native;
    if (plan.storage == Storage::files) spool::append_native(wire, native);
    const auto written =
        write_text(directory + "/articles/" + name, native.empty() ? wire : native);
    if (!written) return written.error();
    if (plan.storage == Storage::files) return name;
    return fmt::format("@0500{:08X}00000000{:08X}00000000@", group, serial + 1);
  };
  Result<> result = store_all(directory, plan.articles, sizes, store);
  if (result) result = write_text(directory + "/tradspool.map", map);
  if (result) result = write_storage_conf(directory, "tradspool", "");
  return result;
}

}  // namespace

Result<> make_spool(const std::string& directory, const SpoolPlan& plan) {
  const auto sizes = SizeMix::parse(plan.sizes);
  if (!sizes) return sizes.error();
  if (plan.storage == Storage::cnfs && plan.groups > 1) {
    return Error{"--groups needs --storage tradspool or files"};
  }
  std::error_code absent;
  if (!std::filesystem::is_empty(directory, absent) && !absent) {
    return Error{directory + " is not empty; a spool needs a folder of its own"};
  }
  Result<> result = make_directories(directory + "/articles");
  if (!result) return result;
  const std::string top = std::filesystem::canonical(directory);
  result =
      plan.storage == Storage::cnfs ? make_cnfs(top, plan, *sizes) : make_files(top, plan, *sizes);
  if (result) result = write_text(top + "/inn.conf", inn_conf(top, top));
  // The manifest is written last, so that an unfinished spool is never taken for a whole one.
  if (result) result = write_text(top + "/manifest", fmt::format("{}\n{}\n", kFormat, plan.sizes));
  return result;
}

std::string inn_conf(const std::string& spool, const std::string& work) {
  return fmt::format(R"(domain: invalid
pathhost: load.invalid
mta: "/bin/false %s"
hismethod: hisv6
enableoverview: false
maxartsize: 100000000
pathetc: "{0}"
pathspool: "{0}"
patharticles: "{0}/articles"
pathnews: "{1}"
pathdb: "{1}"
pathhttp: "{1}"
pathlog: "{1}"
pathoutgoing: "{1}"
pathrun: "{1}"
pathtmp: "{1}"
)",
                     spool, work);
}

Result<GeneratedSpool> GeneratedSpool::open(const std::string& directory) {
  const auto manifest = read_file(directory + "/manifest", {kMiB});
  if (!manifest) {
    return Error{manifest.error().message + "; make a spool with `ringfeed-load spool`"};
  }
  std::string_view rest = *manifest;
  if (take_until(rest, '\n') != kFormat) {
    return Error{directory + "/manifest: made by another version of ringfeed-load; make it anew"};
  }
  auto sizes = SizeMix::parse(trim(rest));
  if (!sizes) return sizes.error();
  auto list = read_file(directory + "/articles.list", {UINT64_MAX});
  if (!list) return list.error();

  GeneratedSpool spool;
  spool.directory_ = std::filesystem::canonical(directory);
  spool.sizes_ = std::move(*sizes);
  spool.list_ = std::move(*list);
  std::size_t start = 0;
  do {
    spool.starts_.push_back(start);
    start = spool.list_.find('\n', start) + 1;
  } while (start != 0);
  return spool;
}

}  // namespace ringfeed::load
