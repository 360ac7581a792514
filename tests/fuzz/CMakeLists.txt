# Declared in every build, so that the linters see the sources.
add_library(hnbgw_fuzz_targets OBJECT EXCLUDE_FROM_ALL)
hnbgw_sources(hnbgw_fuzz_targets harness files messages packets links gateway)
hnbgw_headers(hnbgw_fuzz_targets PRIVATE tests)
target_compile_definitions(hnbgw_fuzz_targets PRIVATE HNBGW_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
hnbgw_no_coverage(hnbgw_fuzz_targets)
target_link_libraries(hnbgw_fuzz_targets PUBLIC hnbgw_corpus hnbgw_dplane_support hnbgw_management hnbgw_rig)

if(HNBGW_FUZZ)
  add_executable(hnbgw-fuzz)
  set_target_properties(hnbgw-fuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  target_link_options(hnbgw-fuzz PRIVATE -fsanitize=fuzzer)
  target_link_libraries(hnbgw-fuzz PRIVATE hnbgw_fuzz_targets)
endif()
