# Adds every .cpp file in the given folders to a target. Its files are compiled in batches, which parses the
# headers once for each; names local to a file must differ within a target.
function(hnbgw_sources target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${HNBGW_BATCH})
  foreach(folder IN LISTS ARGN)
    file(GLOB files CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/*.cpp)
    target_sources(${target} PRIVATE ${files})
  endforeach()
endfunction()

# Lets a target, and those that link to it, include the headers of one top-level folder. The source root is
# on no include path, so including from a layer that is not a declared dependency fails to compile.
function(hnbgw_headers target scope part)
  set(root ${PROJECT_BINARY_DIR}/include/${part})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${part} ${root}/${part} SYMBOLIC)
  target_include_directories(${target} ${scope} ${root})
endfunction()

# Only the product's edges guide the fuzzer's search.
function(hnbgw_no_coverage target)
  target_compile_options(${target} PRIVATE $<$<BOOL:${HNBGW_FUZZ}>:-fno-sanitize=fuzzer-no-link>)
endfunction()

# hnbgw_test_library(NAME FOLDERS folder... LIBRARIES library...): what several test programs share.
function(hnbgw_test_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;LIBRARIES")
  add_library(${name} STATIC)
  hnbgw_sources(${name} ${arg_FOLDERS})
  hnbgw_headers(${name} PUBLIC tests)
  hnbgw_no_coverage(${name})
  target_compile_options(${name} PRIVATE -O0 $<$<BOOL:${HNBGW_FUZZ}>:-fno-sanitize=fuzzer-no-link>)
  target_compile_definitions(${name} PRIVATE HNBGW_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${name} PUBLIC ${arg_LIBRARIES})
endfunction()

# hnbgw_test(NAME FOLDERS folder... LIBRARIES library...): one GoogleTest program, run by CTest as a whole.
function(hnbgw_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "FOLDERS;LIBRARIES")
  add_executable(${name})
  hnbgw_sources(${name} ${arg_FOLDERS})
  hnbgw_headers(${name} PRIVATE tests)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  target_compile_options(${name} PRIVATE -O0)
  target_compile_definitions(${name} PRIVATE HNBGW_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gtest_main)
  add_dependencies(unit_tests ${name})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
endfunction()
