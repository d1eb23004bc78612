ringfeed_library(route
  USES rf_common rf_config rf_spool OpenSSL::Crypto
  SOURCES hashfeed.cpp
          path.cpp
          subscription.cpp
          wildmat.cpp)
