add_library(hnbgw_host STATIC)
hnbgw_sources(hnbgw_host .)
target_link_libraries(hnbgw_host PUBLIC hnbgw_config)
