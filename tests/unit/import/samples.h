// Sample inputs for the readers of formats, and a way to read them.
#pragma once

#include <gtest/gtest.h>
#include <zlib.h>

#include <algorithm>
#include <string>
#include <vector>

#include "feeder/import/formats/formats.h"

namespace ringfeed::importer {

using Texts = std::vector<std::string>;

struct Collected final : Collector {
  void article(const FoundArticle& found) override { articles.emplace_back(found.text); }
  void reject(std::string_view, std::string_view reason) override { faults.emplace_back(reason); }
  void skip(std::string_view, std::string_view reason) override { skipped.emplace_back(reason); }
  void error(std::string_view message) override { faults.emplace_back(message); }
  void count_read(std::uint64_t) override {}
  void idle() override {}
  bool stopping() const override { return false; }

  Texts articles;
  Texts faults;
  Texts skipped;
};

class Trickle final : public ByteSource {
 public:
  explicit Trickle(std::string_view bytes) : all_(bytes) {}
  Result<std::size_t> read(std::span<char> room) override { return all_.read(room.first(1)); }

 private:
  MemorySource all_;
};

// Reads the bytes whole and one at a time, which must come to the same.
inline Collected read(std::string_view bytes, ByteSize limit = {kMiB},
                      const Expectation& expected = {}) {
  Collected collected;
  MemorySource whole(bytes);
  read_input(whole, "in", limit, collected, {}, expected);
  Collected slowly;
  Trickle trickle(bytes);
  read_input(trickle, "in", limit, slowly, {}, expected);
  EXPECT_EQ(collected.articles, slowly.articles);
  EXPECT_EQ(collected.faults.size(), slowly.faults.size());
  return collected;
}

inline std::string framed(const std::string& text, std::int64_t miscount = 0) {
  return "#! rnews " + std::to_string(text.size() + miscount) + "\n" + text;
}

inline std::string with_crlf(std::string_view text) {
  std::string result;
  for (const char c : text) result += c == '\n' ? "\r\n" : std::string(1, c);
  return result;
}

inline std::string gzipped(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

// An article with the id <NUMBER@x>. `headers` are further ones.
inline std::string news(int number, const std::string& body, const std::string& headers = "") {
  return "Path: a!b\nNewsgroups: a.b\nMessage-ID: <" + std::to_string(number) + "@x>\n" + headers +
         "\n" + body;
}

inline std::string lines_header(const std::string& body, std::int64_t miscount = 0) {
  return "Lines: " + std::to_string(std::ranges::count(body, '\n') + miscount) + "\n";
}

inline std::string length_header(const std::string& body, std::int64_t miscount = 0) {
  return "Content-Length: " + std::to_string(std::ssize(body) + miscount) + "\n";
}

inline const std::string kOne = "Subject: one\n\nFirst\n";
inline const std::string kTwo = "Subject: two\n\n#!/bin/sh\n.\nSecond\n";
inline const std::string kThree = "Subject: three\n\nThird\n";
inline const std::string kBatch = framed(kOne) + framed(kTwo) + framed(kThree);

}  // namespace ringfeed::importer
