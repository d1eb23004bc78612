# JSON is slow to optimize, and these files are never timed.
set_source_files_properties(report.cpp feeder_status.cpp PROPERTIES COMPILE_OPTIONS -O0)

ringfeed_library(load
  USES rf_sink rf_spool
  SOURCES channel_writer.cpp
          child.cpp
          commands.cpp
          feeder_setup.cpp
          feeder_status.cpp
          limit/limit.cpp
          limit/send_methods.cpp
          meter.cpp
          peer_plan.cpp
          report.cpp
          spool/articles.cpp
          spool/cycbuff.cpp
          spool/spool.cpp
          trial.cpp)
