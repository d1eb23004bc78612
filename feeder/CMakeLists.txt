# Each folder is a library. docs/architecture.md says what each is for.

# An article's path, in order.
add_subdirectory(keeper)
add_subdirectory(journal)
add_subdirectory(import)
add_subdirectory(input)
add_subdirectory(queue)
add_subdirectory(sender)
add_subdirectory(peer)
add_subdirectory(nntp)
add_subdirectory(net)

# What stands beside that path.
add_subdirectory(app)
add_subdirectory(check)
add_subdirectory(config)
add_subdirectory(control)
add_subdirectory(report)
add_subdirectory(route)
add_subdirectory(sharing)
add_subdirectory(spool)

ringfeed_program(ringfeed USES rf_app SOURCES main.cpp)
install(TARGETS ringfeed)
