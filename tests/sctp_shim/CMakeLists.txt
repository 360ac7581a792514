add_library(sctp_shim SHARED sctp_shim.cpp)
hnbgw_headers(sctp_shim PUBLIC tests)
set_target_properties(sctp_shim PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
target_link_libraries(sctp_shim PRIVATE ${CMAKE_DL_LIBS})
# It can then be preloaded into programs of any build.
target_compile_options(sctp_shim PRIVATE -fno-sanitize=all)
target_link_options(sctp_shim PRIVATE -fno-sanitize=all)
