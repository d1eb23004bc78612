ringfeed_unit_test(nntp
  SOURCES allocation_test.cpp
          batch_test.cpp
          handshake_test.cpp
          offer_test.cpp)
