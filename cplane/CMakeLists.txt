add_library(hnbgw_runtime STATIC)
hnbgw_sources(hnbgw_runtime runtime)
hnbgw_headers(hnbgw_runtime PUBLIC cplane)
target_link_libraries(hnbgw_runtime PUBLIC hnbgw_shared)

# The layers of signalling, from the bottom up.
add_library(hnbgw_gateway STATIC)
hnbgw_sources(hnbgw_gateway state procedure access bearers connections mobility iurh registration core iuh
              checkpoint gateway)
target_link_libraries(hnbgw_gateway PUBLIC hnbgw_runtime hnbgw_asn1)

foreach(part sctp ss7 config host supervisor management daemon ctl)
  add_subdirectory(${part})
endforeach()
