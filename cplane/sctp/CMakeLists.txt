pkg_check_modules(usrsctp REQUIRED IMPORTED_TARGET usrsctp)
pkg_check_modules(lksctp REQUIRED IMPORTED_TARGET libsctp)

add_library(hnbgw_sctp STATIC)
hnbgw_sources(hnbgw_sctp . kernel user open)
# The headers of the two stacks define the same names.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernel/*.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(hnbgw_sctp PUBLIC hnbgw_runtime PRIVATE PkgConfig::usrsctp PkgConfig::lksctp)
