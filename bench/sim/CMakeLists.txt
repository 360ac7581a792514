pkg_check_modules(pcap REQUIRED IMPORTED_TARGET libpcap)

add_library(hnbgw_sim STATIC)
hnbgw_sources(hnbgw_sim script traffic nodes scenario directed run)
target_link_libraries(hnbgw_sim PUBLIC hnbgw_peers hnbgw_packets PRIVATE PkgConfig::pcap)

add_executable(hnbgw-sim)
hnbgw_sources(hnbgw-sim .)
target_link_libraries(hnbgw-sim PRIVATE hnbgw_sim)
install(TARGETS hnbgw-sim)
