find_package(Boost REQUIRED)
pkg_check_modules(DPDK REQUIRED IMPORTED_TARGET GLOBAL libdpdk)
pkg_check_modules(MNL REQUIRED IMPORTED_TARGET GLOBAL libmnl)
pkg_check_modules(URING REQUIRED IMPORTED_TARGET GLOBAL liburing)

add_library(hnbgw_dplane STATIC)
hnbgw_sources(hnbgw_dplane . runtime wire routing steering ports ports/ethdev ports/kernel ports/memif ports/socket
              slow_path io flows checkpoint worker control)
hnbgw_headers(hnbgw_dplane PUBLIC dplane)
target_compile_definitions(hnbgw_dplane PUBLIC ALLOW_EXPERIMENTAL_API)
# Gathering a header's fields in a vector costs more than storing them one by one.
target_compile_options(hnbgw_dplane PRIVATE -fno-tree-slp-vectorize)
target_link_libraries(hnbgw_dplane PUBLIC hnbgw_shared
                      PRIVATE PkgConfig::DPDK rte_net_bond PkgConfig::MNL PkgConfig::URING Boost::headers Threads::Threads)
if(HNBGW_SANITIZE MATCHES thread AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # The sanitizer does not model the fence in DPDK's QSBR. That can only make it report more, never less.
  target_compile_options(hnbgw_dplane PUBLIC -Wno-tsan)
endif()

# For tests and benchmarks, which include more than dplane/dplane.hpp.
add_library(hnbgw_dplane_internals INTERFACE)
target_link_libraries(hnbgw_dplane_internals INTERFACE hnbgw_dplane PkgConfig::DPDK Boost::headers
                      Threads::Threads)
