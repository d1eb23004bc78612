ringfeed_library(route
  USES rf_spool OpenSSL::Crypto
  SOURCES hashfeed.cpp
          path.cpp
          subscription.cpp
          wildmat.cpp)
