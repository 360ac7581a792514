find_package(benchmark REQUIRED)

add_executable(signalling_bench)
hnbgw_sources(signalling_bench .)
target_link_libraries(signalling_bench PRIVATE hnbgw_peers hnbgw_gateway hnbgw_dplane benchmark::benchmark)
add_dependencies(benchmarks signalling_bench)
