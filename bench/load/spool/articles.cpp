#include "bench/load/spool/articles.h"

#include <algorithm>
#include <array>
#include <ctime>
#include <iterator>

#include "feeder/spool/wire.h"

namespace ringfeed::load {
namespace {

using sink::scramble;

constexpr std::uint64_t kMinArticleSize = 400;  // room for the headers and a line of text
constexpr std::uint64_t kMaxArticleSize = 64 * kMiB;
constexpr std::size_t kBinaryFrom = 100'000;
constexpr std::size_t kCorpusBytes = 2 * kMiB;

std::string_view expand_name(std::string_view description) {
  if (description == "text") return "700-1500:35,1500-3000:42,3000-6000:20,6000-20000:3";
  if (description == "binary") return "100000-400000:8,396000-400000:17,738000-795000:75";
  if (description == "mixed") {
    return "700-1500:33,1500-3000:40,3000-6000:19,6000-20000:3,100000-400000:1,738000-795000:4";
  }
  return description;
}

// Pseudo-random numbers that are the same in every run.
class FixedRandom {
 public:
  std::uint64_t below(std::uint64_t bound) { return scramble(++calls_) % bound; }

 private:
  std::uint64_t calls_ = 0;
};

std::string make_words() {
  constexpr std::string_view kLetters = "eeeeetttaaaooiinnsshhrrdlcumwfgypbvk";
  FixedRandom random;
  std::vector<std::string> vocabulary(4096);
  for (std::string& word : vocabulary) {
    word.resize(2 + random.below(7));
    for (char& letter : word) letter = kLetters[random.below(kLetters.size())];
  }
  std::string text;
  while (text.size() < kCorpusBytes) {
    const std::size_t line_end = text.size() + 40 + random.below(30);
    if (random.below(200) == 0) text += "..";
    while (text.size() < line_end) {
      // As in a language, a few words are common and most are rare.
      text += vocabulary[random.below(std::uint64_t{2} << random.below(12))];
      text += random.below(12) == 0 ? ". " : " ";
    }
    text.back() = '\r';
    text += '\n';
  }
  return text;
}

std::string make_noise() {
  FixedRandom random;
  std::string text;
  while (text.size() < kCorpusBytes) {
    for (int column = 0; column < 128; ++column) {
      const auto byte = static_cast<char>(random.below(256));
      if (column == 0 && byte == '.') text += '.';
      text += byte == '\0' || byte == '\r' || byte == '\n' ? '=' : byte;
    }
    text += "\r\n";
  }
  return text;
}

std::string current_date() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  ::gmtime_r(&now, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %T +0000", &parts)};
}

}  // namespace

Result<SizeMix> SizeMix::parse(std::string_view description) {
  const Error malformed{fmt::format(
      "\"{}\" is no size: give text, binary, mixed, or a list of BYTES[-BYTES][:WEIGHT] with "
      "sizes from {} to {}",
      printable(description), kMinArticleSize, kMaxArticleSize)};
  SizeMix mix;
  for (std::string_view rest = expand_name(description); !rest.empty();) {
    std::string_view weight_text = trim(take_until(rest, ','));
    std::string_view max_text = take_until(weight_text, ':');
    const auto min = parse_integer<std::uint64_t>(take_until(max_text, '-'));
    const auto max = max_text.empty() ? min : parse_integer<std::uint64_t>(max_text);
    const auto weight = parse_integer<std::uint32_t>(weight_text.empty() ? "1" : weight_text);
    if (!min || !max || !weight || *min < kMinArticleSize || *max < *min ||
        *max > kMaxArticleSize) {
      return malformed;
    }
    mix.bands_.push_back({*min, *max, *weight});
    mix.total_weight_ += *weight;
  }
  if (mix.total_weight_ == 0) return malformed;
  return mix;
}

std::size_t SizeMix::size_of(Serial serial) const {
  const std::uint64_t hash = scramble(serial + 1);
  std::uint64_t place = hash % total_weight_;
  const SizeBand* band = bands_.data();
  for (; place >= band->weight; ++band) place -= band->weight;
  return band->min + scramble(hash) % (band->max - band->min + 1);
}

ArticleWriter::ArticleWriter(SizeMix sizes)
    : sizes_(std::move(sizes)), date_(current_date()), words_(make_words()), noise_(make_noise()) {}

void ArticleWriter::append_wire(Serial serial, std::string& out) const {
  const std::size_t size = sizes_.size_of(serial);
  const std::size_t body_end = out.size() + size - spool::kTerminator.size();
  fmt::format_to(std::back_inserter(out),
                 "Path: load.invalid!not-for-mail\r\n"
                 "From: Load generator <load@ringfeed.invalid>\r\n"
                 "Newsgroups: {0}\r\nSubject: Generated article {1}\r\nDate: {2}\r\n"
                 "Message-ID: {3}\r\nXref: load.invalid {0}:{1}\r\n\r\n",
                 kNewsgroup, serial + 1, date_, sink::message_id_of(serial));

  const std::string& corpus = size < kBinaryFrom ? words_ : noise_;
  std::size_t from = corpus.find('\n', scramble(serial) % corpus.size()) + 1;
  for (; out.size() < body_end; from = 0) out.append(corpus, from, body_end - out.size());
  // The body was cut at an arbitrary byte, which may have split a line end or a doubled dot.
  // Overwrite what is left of those, so that the wire form stays valid.
  for (std::size_t i = body_end - 1; out[i] == '\r' || out[i] == '\n' || out[i] == '.'; --i) {
    out[i] = '~';
  }
  out += spool::kTerminator;
}

}  // namespace ringfeed::load
