// Everything that inn.conf, innfeed.conf and the flags decide, typed and with absolute paths. Most
// fields are named after their key, whose default and help text are in keys/keys.cpp. To add a key,
// follow the steps at the head of keys/keys.h.
//
// load() makes a Settings, and the feeder then fills in `queue_folder`. After that it is shared as
// const, so any thread may read it. A reload makes a new one.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/clock.h"
#include "common/io/event_loop.h"
#include "common/size.h"
#include "feeder/config/inn_site.h"
#include "feeder/config/newsfeeds.h"

namespace ringfeed::config {

// A string that cannot be formatted by accident.
class Secret {
 public:
  Secret() = default;
  explicit Secret(std::string text) : text_(std::move(text)) {}
  const std::string& reveal() const { return text_; }
  bool empty() const { return text_.empty(); }
  bool operator==(const Secret&) const = default;

 private:
  std::string text_;
};

// Each of these is in the order of the values that its key takes in the table of keys.
enum class Transport { nntp, xbatch, nntp_v2, rnews };
enum class Tls { none, starttls, implicit };
enum class DynamicMethod { unrestrained, by_rate, by_queue, combined };

struct BindAddress {
  bool allowed = true;  // false for "none"
  std::string address;  // numeric, or empty for any
  bool operator==(const BindAddress&) const = default;
};

// How a peer is reached and spoken to. A change here needs new connections.
struct LinkSettings {
  Transport transport{};
  std::string ip_name;
  std::uint16_t port{};
  BindAddress bind4;  // force-ipv4 and inn.conf's source addresses are folded into these two
  BindAddress bind6;
  std::string username;
  Secret password;            // from `password`, or from `password-file` if that could be read
  std::string password_file;  // to be read again for each connection, or empty
  bool streaming{};
  bool headers_only{};
  bool compress{};
  Tls tls{};
  std::string tls_ca_file;
  std::string tls_name;         // ip_name unless set
  std::string tls_fingerprint;  // the 32 bytes of a SHA-256, or empty
  std::string tls_cert_file;
  std::string tls_key_file;
  ByteSize batch_size;
  std::string rnews_directory;
  std::vector<std::string> rnews_command;
  bool operator==(const LinkSettings&) const = default;
};

// One term of `hashfeed`: first-last/modulus_offset.
struct HashRange {
  std::uint32_t first{};
  std::uint32_t last{};
  std::uint32_t modulus{};
  std::uint32_t offset{};
  bool quickhash{};  // the form that starts with @
  bool operator==(const HashRange&) const = default;
};

// Which articles a peer gets. A field that is empty or zero excludes nothing.
struct ChoiceSettings {
  std::vector<std::string> newsgroups;
  std::vector<std::string> distributions;
  std::vector<std::string> path_aliases;
  ByteSize min_size;
  ByteSize max_size;
  std::vector<HashRange> hashfeed;
  bool operator==(const ChoiceSettings&) const = default;
};

struct PeerSettings {
  std::string name;
  LinkSettings link;
  ChoiceSettings choice;

  Seconds article_timeout{};   // 0: never idle out
  Seconds response_timeout{};  // 0: wait for ever
  Seconds close_period{};      // 0: never
  Seconds initial_reconnect_time{};
  Seconds max_reconnect_time{};
  Seconds reservation_time{};  // 0: every refusal is final

  std::uint32_t initial_connections{};  // at most max_connections
  std::uint32_t max_connections{};      // at least 1
  // max-connections is not written, so peer::ConnectionTuner may allow more or fewer.
  bool tunes_connections{};
  DynamicMethod dynamic_method{};
  double dynamic_backlog_low{};   // per cent
  double dynamic_backlog_high{};  // per cent
  double dynamic_backlog_filter{};
  std::uint32_t host_queue_highwater{};
  bool min_queue_connection{};

  std::optional<std::uint32_t> max_queue_size;  // unset: automatic
  double no_check_high{};                       // per cent
  double no_check_low{};                        // per cent
  double no_check_filter{};

  bool drop_deferred{};
  bool zero_copy{};
  bool no_backlog{};
  bool backlog_feed_first{};
  ByteSize backlog_limit;       // 0: none
  ByteSize backlog_trim_above;  // from backlog-factor or backlog-limit-highwater

  ByteSize max_rate;  // in bytes a second; 0: none
  Seconds delay{};
  Seconds max_age{};  // 0: none

  bool operator==(const PeerSettings&) const = default;
};

struct ListenAddress {
  std::string host;
  std::uint16_t port{};
  bool operator==(const ListenAddress&) const = default;
};

struct Settings {
  std::string config_file;
  InnSite site;
  std::vector<FeederCommand> feeders_in_newsfeeds;  // this one too, if innd starts it

  std::string news_spool;                // what article file names are relative to
  std::string patharticles;              // what tokens are relative to
  std::string cycbuff_conf;              // with no INN, beside config_file
  std::string tradspool_map;             // with no INN, beside news_spool
  std::vector<std::string> spill_files;  // where innd puts what it cannot write to our channel
  std::string backlog_directory;
  std::string usual_backlog_directory;  // what it would be with no key and no flag
  // This feeder's folder in the backlog directory. Loading leaves it empty unless the operator has
  // named one, and sharing/choice.h then chooses it.
  std::string queue_folder;
  std::string input_file;  // the funnel file, or empty
  std::string pid_file;
  std::string log_file;
  std::string status_file;
  std::string article_log;  // or empty

  int debug_level{};
  bool debug_shrinking{};
  std::string log_time_format;
  bool gen_html{};
  bool connection_stats{};
  bool log_missing{};     // -m
  bool dynamic_peers{};   // -y
  bool drain_and_exit{};  // -x
  bool is_send{};         // --send
  bool keep_going{};      // --keep-going
  bool fast_exit{};
  Seconds initial_sleep{};
  Seconds stats_period{};
  Seconds stats_reset{};
  Seconds backlog_newfile_period{};
  Seconds dns_retry{};
  Seconds dns_expire{};

  Duration gather_time{};  // 0: no gathering
  std::uint32_t threads{};
  io::Backend io_backend{};
  std::optional<ListenAddress> metrics_listen;
  ByteSize max_article_size;
  std::string pathhost;  // the key of that name; the one in inn.conf is site.pathhost

  std::vector<std::shared_ptr<const PeerSettings>> peers;
  PeerSettings peer_defaults;  // from the keys outside all blocks; it has no name

  // Whether `config_file` is innfeed.conf in INN's pathetc.
  bool is_default_config_of_inn() const;

  // Returns null if the file has no such peer.
  const PeerSettings* find_peer(std::string_view name) const;

  std::vector<std::string> peer_names() const;

  // The settings that -y gives a peer that the file does not name.
  PeerSettings dynamic_peer(const std::string& name) const;
};

}  // namespace ringfeed::config
