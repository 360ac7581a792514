add_library(hnbgw_runtime STATIC)
hnbgw_sources(hnbgw_runtime runtime)
hnbgw_headers(hnbgw_runtime PUBLIC cplane)
target_link_libraries(hnbgw_runtime PUBLIC hnbgw_shared)

foreach(part sctp ss7 gateway config host supervisor management daemon ctl)
  add_subdirectory(${part})
endforeach()
