add_executable(hnbgw-crowd)
hnbgw_sources(hnbgw-crowd .)
target_link_libraries(hnbgw-crowd PRIVATE hnbgw_peers)
