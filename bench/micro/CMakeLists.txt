find_package(benchmark REQUIRED)

add_executable(relay_bench)
hnbgw_sources(relay_bench .)
target_link_libraries(relay_bench PRIVATE hnbgw_dplane_internals hnbgw_packets benchmark::benchmark_main)
add_dependencies(benchmarks relay_bench)
