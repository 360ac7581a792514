add_library(hnbgw_rig STATIC)
hnbgw_sources(hnbgw_rig .)
hnbgw_headers(hnbgw_rig PUBLIC tests)
target_link_libraries(hnbgw_rig PUBLIC hnbgw_gateway hnbgw_peers)
