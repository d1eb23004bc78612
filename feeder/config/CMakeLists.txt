ringfeed_library(config
  USES rf_common CLI11::CLI11
  SOURCES configuration.cpp
          findings.cpp
          inbox.cpp
          inn_site.cpp
          keys/keys.cpp
          keys/link_settings.cpp
          keys/peer_settings.cpp
          keys/process_settings.cpp
          keys/scope.cpp
          keys/total_loss.cpp
          keys/values.cpp
          load.cpp
          newsfeeds.cpp
          options.cpp
          password_file.cpp
          settings.cpp
          show.cpp
          syntax/lexer.cpp
          syntax/parser.cpp
          syntax/text_file.cpp
          unknown_peer.cpp)
