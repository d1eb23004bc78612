#include "feeder/nntp/command.h"

namespace ringfeed::nntp {

std::string_view name_of(Command command) {
  switch (command) {
    case Command::nothing:
      return "no command";
    case Command::greeting:
      return "connecting";
    case Command::capabilities:
      return "CAPABILITIES";
    case Command::starttls:
      return "STARTTLS";
    case Command::authinfo_user:
      return "AUTHINFO USER";
    case Command::authinfo_pass:
      return "AUTHINFO PASS";
    case Command::compress:
      return "COMPRESS DEFLATE";
    case Command::mode_headfeed:
      return "MODE HEADFEED";
    case Command::mode_stream:
      return "MODE STREAM";
    case Command::check:
      return "CHECK";
    case Command::takethis:
      return "TAKETHIS";
    case Command::ihave:
    case Command::ihave_list:
      return "IHAVE";
    case Command::ihave_article:
      return "an article";
    case Command::xbatch:
      return "XBATCH";
    case Command::xbatch_data:
    case Command::batch_data:
      return "a batch";
    case Command::version:
      return "VERSION";
    case Command::option:
      return "OPTION BATCH";
    case Command::authinfo_simple:
    case Command::credentials:
      return "AUTHINFO SIMPLE";
    case Command::id_list:
      return "a list of message-ids";
    case Command::batch:
      return "BATCH";
    case Command::quit:
      return "QUIT";
  }
  return {};
}

}  // namespace ringfeed::nntp
