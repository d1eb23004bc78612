ringfeed_library(net
  USES rf_common rf_config OpenSSL::SSL ZLIB::ZLIB
  SOURCES address.cpp
          address_rotation.cpp
          dialer.cpp
          filters/compressor.cpp
          filters/expander.cpp
          filters/tls_contexts.cpp
          filters/tls_filter.cpp
          resolver.cpp
          rnews/batch_link.cpp
          rnews/batch_store.cpp
          socket_budget.cpp
          socket_link.cpp
          socket_network.cpp
          tcp_limit.cpp)
