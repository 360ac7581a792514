find_package(fmt REQUIRED GLOBAL)
find_package(spdlog REQUIRED)

add_library(hnbgw_shared STATIC)
hnbgw_sources(hnbgw_shared . checkpoint)
hnbgw_headers(hnbgw_shared PUBLIC shared)
target_link_libraries(hnbgw_shared PUBLIC fmt::fmt PRIVATE spdlog::spdlog)
