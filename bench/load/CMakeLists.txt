find_package(Boost REQUIRED)

add_executable(hnbgw-load)
hnbgw_sources(hnbgw-load .)
hnbgw_headers(hnbgw-load PRIVATE dplane)
target_compile_options(hnbgw-load PRIVATE $<$<CONFIG:Release>:-O3>)  # Vectorises the checksums
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  target_compile_options(hnbgw-load PRIVATE -mprfchw)
endif()
target_link_libraries(hnbgw-load PRIVATE hnbgw_packets PkgConfig::DPDK Boost::headers)
add_dependencies(benchmarks hnbgw-load)
